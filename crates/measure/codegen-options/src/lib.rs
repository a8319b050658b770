//! Tells a crate the `-C` options that it is being compiled with.
//!
//! Cargo hides most of a profile from build scripts, LTO and codegen units included. A procedural
//! macro runs inside rustc, so it can read them from the command line.

#![forbid(unsafe_code)]

use proc_macro::{Literal, TokenStream, TokenTree};

/// A string with one option on each line, such as `codegen-units=1`.
#[proc_macro]
pub fn codegen_options(_: TokenStream) -> TokenStream {
    let args = std::env::args_os().map(|arg| arg.to_string_lossy().into_owned());
    let args: Vec<String> = args.collect();
    let options = args.windows(2).filter(|pair| pair[0] == "-C");
    // These name files, and would put the builder's paths in the binary.
    let options = options
        .map(|pair| &*pair[1])
        .filter(|it| !it.contains(['/', '\\']));
    TokenTree::from(Literal::string(&Vec::from_iter(options).join("\n"))).into()
}
