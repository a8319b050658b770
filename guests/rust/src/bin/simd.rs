//! Five libraries with vector code of their own: a picture is scaled, and a text is hashed, encoded,
//! validated and searched.

use fast_image_resize::images::Image;
use fast_image_resize::{FilterType, PixelType, ResizeAlg, ResizeOptions, Resizer};
use guests::{Random, checksum, timed};

const WIDTH: u32 = 320;

fn main() {
    guests::run(|size| {
        let mut random = Random::default();
        let text = random.text(10_000 * size).replace("oo", "ö");
        let height = 4 * size as u32;
        let shades = (0..4 * WIDTH * height).map(|at| (at / 7 + random.below(32) as u32) as u8);
        let picture = Image::from_vec_u8(WIDTH, height, shades.collect(), PixelType::U8x4).unwrap();
        let mut scaled = Image::new(WIDTH * 3 / 4, height * 3 / 4, PixelType::U8x4);
        let (hash, encoded, lines, requests) = timed(|| {
            let filter = ResizeAlg::Convolution(FilterType::CatmullRom);
            let options = ResizeOptions::new().resize_alg(filter).use_alpha(false);
            Resizer::new()
                .resize(&picture, &mut scaled, &options)
                .unwrap();
            let encoded = base64_simd::STANDARD.encode_to_string(&text);
            let decoded = base64_simd::STANDARD.decode_to_vec(&encoded).unwrap();
            let bytes = simdutf8::basic::from_utf8(&decoded).unwrap().as_bytes();
            let lines = memchr::memchr_iter(b'\n', bytes).count();
            let requests = memchr::memmem::find_iter(bytes, "POST").count();
            (blake3::hash(bytes), encoded, lines, requests)
        });
        let (picture, encoded) = (checksum(scaled.buffer()), checksum(encoded));
        format!("picture {picture}, base64 {encoded}, {lines} lines, {requests} requests\n{hash}")
    });
}
