#![no_main]

vmlab_fuzz::target!("lua");
