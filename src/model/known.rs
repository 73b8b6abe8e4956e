//! The known parts of η in new data: an offset and covariates.

use super::matching::LabelIndex;
use super::{Model, Note};
use crate::error::{Error, Result};
use crate::problem::CovariateCoding;
use crate::spec::CovariateValues;
use crate::text::{quoted, short_list};
use crate::{Covariate, Label, LabelType};

/// The offset and the covariates of new samples, as the caller gives them.
#[derive(Debug, Clone, Default)]
pub(super) struct GivenKnown {
    pub offset: Option<Vec<f64>>,
    pub covariates: Vec<Covariate>,
}

/// The offset and the covariates of new samples, as the model takes them.
#[derive(Default)]
pub(super) struct Known {
    /// It has one value for each sample or one for each of its responses. It is empty if there is no offset.
    offset: Vec<f64>,
    offsets_per_sample: usize,
    /// A column for each coefficient.
    covariates: Vec<Vec<f64>>,
}

impl Known {
    /// The offset of one response of a sample, or 0 if there is none.
    pub fn offset(&self, sample: usize, response: usize) -> f64 {
        match self.offsets_per_sample {
            0 => 0.0,
            1 => self.offset[sample],
            count => self.offset[sample * count + response],
        }
    }

    /// zᵀγ for one response of a sample. `slopes` has a row for each coefficient, with one for each of `responses`.
    pub fn in_covariates(&self, sample: usize, slopes: &[f64], response: usize, responses: usize) -> f64 {
        let terms = self.covariates.iter().zip(slopes.chunks(responses));
        terms.map(|(column, slopes)| column[sample] * slopes[response]).sum()
    }
}

impl Model {
    /// Whether a prediction needs an offset or covariates.
    pub(super) fn needs_known(&self) -> bool {
        self.stated.has_offset || !self.stated.naming.covariates.is_empty()
    }

    /// Checks what was given for so many samples, each with so many responses, and encodes it.
    pub(super) fn known(
        &self,
        given: &GivenKnown,
        samples: usize,
        responses: usize,
        notes: &mut Vec<Note>,
    ) -> Result<Known> {
        if samples == 0 {
            return Ok(Known::default());
        }
        let codings = &self.stated.naming.covariates;
        let mut covariates = Vec::new();
        for (coding, covariate) in codings.iter().zip(in_order_of(codings, &given.covariates)?) {
            if covariate.len() != samples {
                let count = covariate.len();
                return Err(Error::Shape(format!("the covariates are for {count} samples, not {samples}")));
            }
            covariates.extend(encoded(coding, covariate, notes)?);
        }
        let offset = self.checked_offset(given.offset.as_deref(), samples, responses)?;
        Ok(Known { offsets_per_sample: offset.len() / samples, offset, covariates })
    }

    fn checked_offset(&self, offset: Option<&[f64]>, samples: usize, responses: usize) -> Result<Vec<f64>> {
        let offset = match (offset, self.stated.has_offset) {
            (None, false) => return Ok(Vec::new()),
            (Some(offset), true) => offset,
            (None, true) => {
                return Err(Error::Options("the model was fitted with an offset, so it needs one".into()));
            }
            (Some(_), false) => {
                return Err(Error::Options(
                    "the model was fitted without an offset, but one was given".into(),
                ));
            }
        };
        if offset.len() != samples && offset.len() != samples * responses {
            return Err(Error::Shape(format!(
                "the offset has {} values, for {samples} samples",
                offset.len()
            )));
        }
        match offset.iter().position(|value| !value.is_finite()) {
            Some(place) => {
                Err(Error::NotFinite { variable: "the offset", sample: place / (offset.len() / samples) })
            }
            None => Ok(offset.to_vec()),
        }
    }
}

/// The covariates in the model's order: by name if any has one of the model's names, and otherwise as they come.
fn in_order_of<'a>(codings: &[CovariateCoding], given: &'a [Covariate]) -> Result<Vec<&'a Covariate>> {
    let is_namesake = |coding: &CovariateCoding, covariate: &Covariate| {
        coding.name.to_lowercase() == covariate.name.to_lowercase()
    };
    let is_in_order =
        codings.iter().map(|coding| &coding.name).eq(given.iter().map(|covariate| &covariate.name));
    let shares_a_name = codings.iter().any(|coding| {
        !coding.name.is_empty() && given.iter().any(|covariate| is_namesake(coding, covariate))
    });
    let mut unused: Vec<&Covariate> = given.iter().collect();
    if is_in_order || !shares_a_name {
        if codings.len() != given.len() {
            return Err(Error::Shape(format!(
                "the model has {} covariates, but {} were given",
                codings.len(),
                given.len()
            )));
        }
        return Ok(unused);
    }
    let mut ordered = Vec::new();
    for coding in codings {
        let Some(place) = unused.iter().position(|covariate| is_namesake(coding, covariate)) else {
            return Err(Error::Shape(format!("the covariate {} is missing", quoted(&coding.name))));
        };
        ordered.push(unused.remove(place));
    }
    Ok(ordered)
}

/// A column of numbers for each coefficient of a covariate.
fn encoded(coding: &CovariateCoding, covariate: &Covariate, notes: &mut Vec<Note>) -> Result<Vec<Vec<f64>>> {
    match (&covariate.values, coding.levels.is_empty()) {
        (CovariateValues::Numbers(numbers), true) => {
            match numbers.iter().position(|number| !number.is_finite()) {
                Some(sample) => Err(Error::NotFinite { variable: "the covariates", sample }),
                None => Ok(vec![numbers.clone()]),
            }
        }
        (CovariateValues::Levels { labels, codes }, false) => indicators(coding, labels, codes, notes),
        (CovariateValues::Numbers(numbers), false) if spell_levels(numbers, coding) => {
            encoded(coding, &Covariate::levels("", numbers.iter().map(number_label)), notes)
        }
        (CovariateValues::Numbers(_), false) => {
            Err(mismatch(coding, "levels", "numbers that are none of them"))
        }
        (CovariateValues::Levels { .. }, true) => {
            Err(mismatch(coding, "numbers", "text; give it as numbers"))
        }
    }
}

fn mismatch(coding: &CovariateCoding, in_model: &str, in_data: &str) -> Error {
    let name = quoted(&coding.name);
    Error::Options(format!("the covariate {name} holds {in_model} in the model, but here holds {in_data}"))
}

/// Whether these numbers stand for levels. A reader takes the levels 1 and 2 for numbers if its batch lacks the level x.
fn spell_levels(numbers: &[f64], coding: &CovariateCoding) -> bool {
    let labels: Vec<Label> = numbers.iter().map(number_label).collect();
    let places = LabelIndex::new(coding.all_levels()).find_levels(&labels, &mut Vec::new());
    numbers.iter().all(|number| number.is_finite()) && places.iter().any(Option::is_some)
}

fn number_label(number: &f64) -> Label {
    Label::new(number.to_string(), LabelType::Number)
}

/// A column for each level that has a coefficient. A level that training did not have counts as the mix of those that it had.
fn indicators(
    coding: &CovariateCoding,
    labels: &[Label],
    codes: &[usize],
    notes: &mut Vec<Note>,
) -> Result<Vec<Vec<f64>>> {
    let places = LabelIndex::new(coding.all_levels()).find_levels(labels, notes);
    if let Some(sample) = codes.iter().position(|&code| places[code].is_none()) {
        if coding.shares.len() != coding.levels.len() {
            return Err(unknown_level(coding, &labels[codes[sample]], sample));
        }
        let unseen = labels.iter().zip(&places).filter(|(_, place)| place.is_none());
        let unseen: Vec<String> = unseen.map(|(label, _)| quoted(label.text())).collect();
        let message = format!(
            "levels of the covariate {} that the model has not seen, and that count as a mix of those that it has: {}",
            quoted(&coding.name),
            short_list(&unseen)
        );
        notes.push(Note::new("unseen-levels", message));
    }
    let column_of = |level: usize| {
        let value = |&code: &usize| match places[code] {
            Some(place) => f64::from(place == level),
            None => coding.shares[level],
        };
        codes.iter().map(value).collect()
    };
    Ok((0..coding.levels.len()).map(column_of).collect())
}

/// The error for a model that does not know how common its levels were.
fn unknown_level(coding: &CovariateCoding, level: &Label, sample: usize) -> Error {
    let known: Vec<String> =
        coding.baseline.iter().chain(&coding.levels).map(|level| quoted(level.text())).collect();
    Error::Options(format!(
        "the covariate {} is {} in sample {}, but the model knows only {}",
        quoted(&coding.name),
        quoted(level.text()),
        sample + 1,
        short_list(&known)
    ))
}
