//! spade triangulates scattered heights, and interpolates a grid from their natural neighbours.

use guests::{Random, checksum, timed};
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

const SOUNDINGS_PER_TILE: usize = 150;
const GRID_SIDE: u32 = 20;

#[derive(Clone, Copy)]
struct Sounding {
    place: Point2<f64>,
    height: f64,
}

impl HasPosition for Sounding {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.place
    }
}

/// A rough saddle over the unit square.
fn sounding(random: &mut Random) -> Sounding {
    let (x, y) = (random.between(0.0, 1.0), random.between(0.0, 1.0));
    Sounding {
        place: Point2::new(x, y),
        height: 400.0 * (x - 0.5) * (y - 0.5) + random.between(0.0, 5.0),
    }
}

/// Adds a height for each point of the grid that lies among the soundings.
fn survey(soundings: &[Sounding], heights: &mut Vec<f64>) {
    let mut mesh = DelaunayTriangulation::<Sounding>::new();
    for &sounding in soundings {
        mesh.insert(sounding).unwrap();
    }
    let neighbours = mesh.natural_neighbor();
    let along = |step: u32| (f64::from(step) + 0.5) / f64::from(GRID_SIDE);
    for cell in 0..GRID_SIDE * GRID_SIDE {
        let place = Point2::new(along(cell % GRID_SIDE), along(cell / GRID_SIDE));
        heights.extend(neighbours.interpolate(|vertex| vertex.data().height, place));
    }
}

fn main() {
    guests::run(|size| {
        let mut random = Random::default();
        let count = SOUNDINGS_PER_TILE * size.div_ceil(4);
        let soundings: Vec<_> = (0..count).map(|_| sounding(&mut random)).collect();
        let mut heights = Vec::new();
        timed(|| {
            for tile in soundings.chunks(SOUNDINGS_PER_TILE) {
                survey(tile, &mut heights);
            }
        });
        let bytes: Vec<u8> = heights.iter().flat_map(|it| it.to_le_bytes()).collect();
        format!("{} heights, {}", heights.len(), checksum(bytes))
    });
}
