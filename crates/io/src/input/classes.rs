//! A response of two classes, as the numbers that the logistic loss takes.

use crate::error::Cause;
use crate::text::{quoted, short_list};

/// A response that has been coded as y from 0 to 1, and the labels of its two classes.
pub struct Classes {
    /// The labels of y = 0 and of y = 1.
    pub labels: [String; 2],
    pub y: Vec<f64>,
    /// Whether nothing but their order says which label is 1.
    pub is_by_order: bool,
}

/// Pairs of labels whose second is the one to predict.
const KNOWN_PAIRS: [[&str; 2]; 3] = [["0", "1"], ["-1", "1"], ["false", "true"]];

impl Classes {
    /// Turns numbers, which may have gaps, into y in place. Gives the labels, and `is_by_order`.
    pub fn recode(values: &mut [f64]) -> Cause<([String; 2], bool)> {
        let is_fraction = |value: f64| 0.0 < value && value < 1.0;
        let mut distinct: Vec<f64> =
            values.iter().copied().filter(|&value| !value.is_nan() && !is_fraction(value)).collect();
        // The least fraction and the largest stand for all, since probabilities may all differ.
        let fractions = || values.iter().copied().filter(|&value| is_fraction(value));
        distinct.extend(fractions().reduce(f64::min));
        distinct.extend(fractions().reduce(f64::max));
        distinct.sort_by(f64::total_cmp);
        distinct.dedup();
        let cells: Vec<String> = distinct.iter().map(f64::to_string).collect();
        let Self { labels, is_by_order, .. } = Self::read(&cells)?;
        let [zero, one] = Self::codes(Some(&labels));
        for value in values {
            *value = (*value - zero) / (one - zero);
        }
        Ok((labels, is_by_order))
    }

    /// The numbers that stand for y = 0 and y = 1.
    pub fn codes(labels: Option<&[String; 2]>) -> [f64; 2] {
        [0, 1].map(|class| labels.and_then(|labels| labels[class].parse().ok()).unwrap_or(class as f64))
    }

    /// Reads `cells` as probabilities, or as two labels, of which the second is 1 or true, or else sorts last.
    pub fn read(cells: &[String]) -> Cause<Self> {
        let numbers: Option<Vec<f64>> = cells.iter().map(|cell| finite_number(cell)).collect();
        if let Some(y) = numbers.clone().filter(|y| y.iter().all(|y| (0.0..=1.0).contains(y))) {
            return Ok(Self { labels: KNOWN_PAIRS[0].map(String::from), y, is_by_order: false });
        }
        // 1.0 is the label 1, and TRUE the label True.
        let keys: Vec<String> = match &numbers {
            Some(numbers) => numbers.iter().map(f64::to_string).collect(),
            None => cells.iter().map(|cell| text_key(cell)).collect(),
        };
        let order = distinct_in_order(&keys, numbers.as_deref());
        let known = KNOWN_PAIRS.into_iter().find(|pair| order.iter().all(|&i| pair.contains(&&*keys[i])));
        let spelled = |i: usize| if numbers.is_some() { keys[i].clone() } else { cells[i].clone() };
        let (labels, one) = match (&order[..], known) {
            (&[zero, one], _) => ([spelled(zero), spelled(one)], &*keys[one]),
            (_, Some(pair)) => (pair.map(String::from), pair[1]),
            (&[only], None) => {
                return Err(format!(
                    "y has one class only, {}, so no finite fit exists",
                    quoted(&cells[only])
                ));
            }
            _ => {
                let labels: Vec<String> = order.iter().map(|&i| quoted(&cells[i])).collect();
                return Err(format!(
                    "the logistic loss needs two classes, or probabilities from 0 to 1, but y has {} values: {}",
                    labels.len(),
                    short_list(&labels)
                ));
            }
        };
        Ok(Self {
            y: keys.iter().map(|key| f64::from(key == one)).collect(),
            labels,
            is_by_order: known.is_none(),
        })
    }
}

/// Parses a number that may have a decimal comma or a typeset minus sign.
fn finite_number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").replace('\u{2212}', "-").parse::<f64>().ok().filter(|x| x.is_finite())
}

/// The label as it is compared: true and false in lower case, and any other as it stands.
fn text_key(cell: &str) -> String {
    let truth = KNOWN_PAIRS[2].into_iter().find(|word| cell.eq_ignore_ascii_case(word));
    truth.unwrap_or(cell).to_owned()
}

/// The first position of each distinct key, sorted by the `numbers` if there are any, and otherwise by the alphabet.
fn distinct_in_order(keys: &[String], numbers: Option<&[f64]>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..keys.len()).collect();
    match numbers {
        Some(numbers) => order.sort_by(|&i, &j| numbers[i].total_cmp(&numbers[j])),
        None => order.sort_by_key(|&i| (keys[i].to_lowercase(), &keys[i])),
    }
    order.dedup_by_key(|&mut i| &keys[i]);
    order
}
