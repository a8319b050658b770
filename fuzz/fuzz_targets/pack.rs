#![no_main]

vmlab_fuzz::target!("pack");
