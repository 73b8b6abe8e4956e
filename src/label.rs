//! The names of rows and columns, and the levels of a column or a covariate.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The id of a row or a column, or a level such as a colour.
///
/// A file of text cannot tell the number 7 from the text "7", but a data frame can. So a label has a [`LabelType`]
/// beside its text. Two ids match if their texts do and their types do not contradict each other. Two levels match
/// by their texts alone, since the type that a reader guesses for a column depends on what else the batch holds.
///
/// Texts match if they are the same, or if they are two spellings that software makes of one name, such as 7 and 7.0.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "StoredLabel", into = "StoredLabel")]
pub struct Label {
    text: String,
    label_type: LabelType,
}

/// What sort of value a [`Label`] was.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LabelType {
    /// It is not known, as in a file of text. Such a label matches one of any type.
    Untyped,
    /// Text.
    Text,
    /// A number. A whole one is spelled without a decimal point.
    Number,
    /// True or false.
    Truth,
    /// A date or a time, spelled as 2024-01-31 or as 2024-01-31 12:30:00 in UTC.
    Moment,
    /// Anything else, such as a pair.
    Other,
}

impl LabelType {
    const NAMES: [(Self, &str); 6] = [
        (Self::Untyped, "untyped"),
        (Self::Text, "text"),
        (Self::Number, "number"),
        (Self::Truth, "truth"),
        (Self::Moment, "moment"),
        (Self::Other, "other"),
    ];

    /// The type as a model's file spells it, such as "number".
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    /// The type that has this [`name`](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(_, known)| *known == name).map(|&(label_type, _)| label_type)
    }
}

impl Label {
    /// A label of this type. `Label::from` makes an untyped one.
    pub fn new(text: impl Into<String>, label_type: LabelType) -> Self {
        Self { text: text.into(), label_type }
    }

    /// The label as a file of text would spell it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What sort of value the label was.
    pub fn label_type(&self) -> LabelType {
        self.label_type
    }
}

impl From<String> for Label {
    fn from(text: String) -> Self {
        Self::new(text, LabelType::Untyped)
    }
}

impl From<&String> for Label {
    fn from(text: &String) -> Self {
        Self::new(text, LabelType::Untyped)
    }
}

impl From<&str> for Label {
    fn from(text: &str) -> Self {
        Self::new(text, LabelType::Untyped)
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// A label in JSON: `"7"` if it is untyped, and otherwise `["7", "number"]`.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum StoredLabel {
    Untyped(String),
    Typed(String, LabelType),
}

impl From<StoredLabel> for Label {
    fn from(stored: StoredLabel) -> Self {
        match stored {
            StoredLabel::Untyped(text) => text.into(),
            StoredLabel::Typed(text, label_type) => Self { text, label_type },
        }
    }
}

impl From<Label> for StoredLabel {
    fn from(Label { text, label_type }: Label) -> Self {
        if label_type == LabelType::Untyped { Self::Untyped(text) } else { Self::Typed(text, label_type) }
    }
}
