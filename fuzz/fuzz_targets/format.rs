#![no_main]

vmlab_fuzz::target!("format");
