//! Options that take one of a few words, or a number or "auto".

use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use rankpath::{Loss, ProofMethod};
use rankpath_io::Choice;
use serde::Serialize;

use super::input::{not_negative, positive};

#[derive(Debug, Clone, Copy, PartialEq, Default, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum ProblemName {
    /// A matrix Xᵢ for each yᵢ
    #[default]
    Regression,
    /// Some cells of one matrix
    Completion,
    /// A matrix Y of responses to the predictors X
    MultiResponse,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum EffectsName {
    Rows,
    Columns,
    Both,
}

impl EffectsName {
    /// Whether the rows have effects, and whether the columns have.
    pub fn axes(name: Option<Self>) -> [bool; 2] {
        [Self::Rows, Self::Columns].map(|axis| name == Some(axis) || name == Some(Self::Both))
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum ProofName {
    /// Whichever is cheaper
    Auto,
    /// Its time grows as the cube of the shorter side
    Exact,
    /// Its time follows the cells
    Randomized,
}

impl ProofName {
    pub fn method(self) -> ProofMethod {
        match self {
            Self::Auto => ProofMethod::Auto,
            Self::Exact => ProofMethod::Exact,
            Self::Randomized => ProofMethod::Randomized,
        }
    }
}

/// A value as the command line spells it.
pub(super) fn spelling(value: impl ValueEnum) -> String {
    value.to_possible_value().map_or("none".into(), |possible| possible.get_name().into())
}

/// Parses one of the words of an option for reading files.
pub(super) fn one_of<T: Choice>() -> impl TypedValueParser<Value = T> {
    let possible = T::WORDS.iter().map(|&(value, word, help)| explained(word, help).aliases(value.alias()));
    PossibleValuesParser::new(possible).try_map(|given| {
        let is_given = |value: &T| value.word() == given || value.alias() == Some(&given);
        T::WORDS.iter().map(|&(value, ..)| value).find(is_given).ok_or("it is not one of the choices")
    })
}

/// Parses the name of any of the library's losses.
pub(super) fn loss_name() -> impl TypedValueParser<Value = Loss> {
    let help = |loss: Loss| match loss {
        Loss::LeastSquares => "Least squares",
        Loss::Huber { .. } => "Huber's loss: squares up to κ, then linear",
        Loss::Logistic => "For two classes: 0/1, ±1, true/false or any two labels",
        Loss::Poisson => "For counts, with the log link",
        _ => "",
    };
    PossibleValuesParser::new(Loss::ALL.iter().map(|&loss| explained(loss.name(), help(loss))))
        .try_map(|name| Loss::from_name(&name).ok_or("it is not one of the losses"))
}

/// A loss in the first line of a result.
pub(super) fn describe_loss(loss: Loss) -> String {
    match loss {
        Loss::LeastSquares => "least squares".into(),
        Loss::Huber { kappa } => format!("Huber loss (κ = {kappa})"),
        Loss::Poisson => "Poisson loss".into(),
        other => format!("{} loss", other.name()),
    }
}

fn explained(word: &'static str, help: &'static str) -> PossibleValue {
    if help.is_empty() { PossibleValue::new(word) } else { PossibleValue::new(word).help(help) }
}

/// A setting that may be left to the library.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NumberOrAuto {
    Number(f64),
    Auto,
}

impl NumberOrAuto {
    pub fn number(self) -> Option<f64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    pub fn kappa(text: &str) -> Result<Self, &'static str> {
        if text.eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        positive(text).map(Self::Number).or(Err("it must be a positive, finite number, or auto"))
    }

    pub fn ridge(text: &str) -> Result<Self, &'static str> {
        match not_negative(text) {
            Ok(ridge) if ridge == 0.0 || (1e-30..=1e30).contains(&ridge) => Ok(Self::Number(ridge)),
            _ if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            _ => Err("it must be auto, 0, or a number from 1e-30 to 1e30"),
        }
    }
}
