//! RustCrypto's SHA-256, SHA-512 and SHA3-256 each hash a text as a tree of blocks.

use guests::{Random, checksum, timed};
use sha2::{Digest, Sha256, Sha512};
use sha3::Sha3_256;

fn root<D: Digest>(bytes: &[u8]) -> Vec<u8> {
    if bytes.len() <= 4096 {
        return D::digest(bytes).to_vec();
    }
    let (left, right) = bytes.split_at(bytes.len() / 2);
    D::digest([root::<D>(left), root::<D>(right)].concat()).to_vec()
}

fn main() {
    guests::run(|size| {
        // Inventing all of it would fill a third of the run with code that the tuning guests share.
        let text = Random::default().text(3500).repeat(size).into_bytes();
        let hashes = [root::<Sha256>, root::<Sha512>, root::<Sha3_256>];
        let roots = timed(|| hashes.map(|root| root(&text)));
        roots.map(checksum).join(" ")
    });
}
