//! What a [`Loader`](super::Loader) changes in a module, in a form that a worker process can be given.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use vmlab_bytecode::{Tagged, Type, Value};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Settings {
    #[serde(serialize_with = "write_globals", deserialize_with = "read_globals")]
    pub globals: Vec<(String, Value)>,
    pub stack_limit: Option<u32>,
    pub call_limit: Option<u32>,
    pub max_memory: Option<u64>,
}

/// As types and payloads, since JSON has no NaN.
fn write_globals<S: Serializer>(globals: &[(String, Value)], to: S) -> Result<S::Ok, S::Error> {
    let globals = globals.iter();
    to.collect_seq(globals.map(|(name, it)| (name, it.ty().to_string(), Tagged::from(*it).bits())))
}

fn read_globals<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<(String, Value)>, D::Error> {
    let global = |(name, ty, bits): (String, String, u64)| {
        let ty = Type::ALL.into_iter().find(|it| it.to_string() == ty);
        let ty = ty.ok_or_else(|| de::Error::custom("no such type"))?;
        Ok((name, Tagged::new(ty, bits).into()))
    };
    Vec::deserialize(from)?.into_iter().map(global).collect()
}
