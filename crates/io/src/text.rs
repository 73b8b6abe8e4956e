//! Numbers and lists as people read them.

/// Rounds `value` to `digits` significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// Formats `value` to `digits` significant digits, without trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded = rounded(value, digits);
    if rounded == 0.0 {
        "0".into()
    } else if (1e-4..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// Lists the first few items, and says how many more there are.
pub fn short_list<T: ToString>(items: &[T]) -> String {
    const SHOWN: usize = 12;
    let list = items.iter().take(SHOWN).map(T::to_string).collect::<Vec<_>>().join(", ");
    match items.len() {
        0 => "none".into(),
        1..=SHOWN => list,
        count => format!("{list} and {} more", count - SHOWN),
    }
}

/// Text from a user's file, quoted and made safe and short enough for a message.
pub fn quoted(text: &str) -> String {
    const MOST_CHARS: usize = 40;
    let shown: String = text.chars().take(MOST_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    let ellipsis = if text.chars().nth(MOST_CHARS).is_some() { "…" } else { "" };
    format!("'{shown}{ellipsis}'")
}

#[cfg(test)]
mod tests {
    use super::significant;

    #[test]
    fn significant_digits() {
        let shown = [8.20434, 0.000123456, 1234567.0, 2.5e-9, -0.0, 0.1 + 0.2].map(|x| significant(x, 3));
        assert_eq!(shown, ["8.2", "0.000123", "1230000", "2.5e-9", "0", "0.3"]);
    }
}
