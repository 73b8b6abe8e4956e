//! Numbers, lists and users' text in messages.

pub use crate::text::{rounded, short_list, significant};

/// Text from a user's file, quoted and made safe and short enough for a message.
pub fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("'{shown}{}'", if text.chars().nth(40).is_some() { "…" } else { "" })
}
