//! The part of pprof's `profile.proto` that named stacks need. The pprof crate's own encoder takes
//! only the stacks that it resolved itself, which leaves out handlers, JIT code and guests.

use std::collections::HashMap;

use prost::Message;

#[derive(Message)]
struct Profile {
    #[prost(message, repeated, tag = "1")]
    sample_types: Vec<ValueType>,
    #[prost(message, repeated, tag = "2")]
    samples: Vec<Sample>,
    #[prost(message, repeated, tag = "4")]
    locations: Vec<Location>,
    #[prost(message, repeated, tag = "5")]
    functions: Vec<Function>,
    #[prost(string, repeated, tag = "6")]
    strings: Vec<String>,
}

#[derive(Message)]
struct ValueType {
    #[prost(uint64, tag = "1")]
    kind: u64,
    #[prost(uint64, tag = "2")]
    unit: u64,
}

#[derive(Message)]
struct Sample {
    /// From the innermost frame outwards.
    #[prost(uint64, repeated, tag = "1")]
    locations: Vec<u64>,
    #[prost(uint64, repeated, tag = "2")]
    values: Vec<u64>,
}

#[derive(Message)]
struct Location {
    #[prost(uint64, tag = "1")]
    id: u64,
    #[prost(message, repeated, tag = "4")]
    lines: Vec<Line>,
}

#[derive(Message)]
struct Line {
    #[prost(uint64, tag = "1")]
    function: u64,
}

#[derive(Message)]
struct Function {
    #[prost(uint64, tag = "1")]
    id: u64,
    #[prost(uint64, tag = "2")]
    name: u64,
}

pub fn encode(profile: &super::Profile) -> Vec<u8> {
    let mut message = Profile {
        strings: ["", profile.unit, "count"].map(String::from).into(),
        sample_types: vec![ValueType { kind: 1, unit: 2 }],
        ..Profile::default()
    };
    // A name's place in the string table serves as the id of its function and its location too.
    let mut ids = HashMap::new();
    for (stack, &weight) in &profile.stacks {
        let locations = stack.iter().rev().map(|name| {
            *ids.entry(name).or_insert_with(|| {
                let id = message.strings.len() as u64;
                message.strings.push(name.clone());
                message.functions.push(Function { id, name: id });
                message.locations.push(Location {
                    id,
                    lines: vec![Line { function: id }],
                });
                id
            })
        });
        let sample = Sample {
            locations: locations.collect(),
            values: vec![weight],
        };
        message.samples.push(sample);
    }
    message.encode_to_vec()
}
