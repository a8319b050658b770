//! Serde's form for optional bytes, of which JSON would write each as a number.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub fn serialize<S: Serializer>(
    bytes: &Option<impl AsRef<[u8]>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let text = bytes.as_ref().map(|bytes| BASE64_STANDARD.encode(bytes));
    text.serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>, T: From<Arc<[u8]>>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    let text = Option::<String>::deserialize(deserializer)?;
    let bytes = text.map(|text| BASE64_STANDARD.decode(text)).transpose();
    Ok((bytes.map_err(D::Error::custom)?).map(|bytes| Arc::<[u8]>::from(bytes).into()))
}
