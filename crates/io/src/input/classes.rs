//! A response of two classes, as the numbers that the logistic loss takes.

use crate::error::Cause;
use crate::text::{quoted, short_list};

pub struct Classes {
    /// The labels of y = 0 and of y = 1.
    pub labels: [String; 2],
    pub y: Vec<f64>,
    /// Nothing but their order says which label is 1.
    pub is_by_order: bool,
}

/// Pairs whose second is the one to predict.
const KNOWN_PAIRS: [[&str; 2]; 3] = [["0", "1"], ["-1", "1"], ["false", "true"]];

impl Classes {
    /// The same for numbers, which may have gaps, and become y. Gives the labels, and `is_by_order`.
    pub fn recode(values: &mut [f64]) -> Cause<([String; 2], bool)> {
        let mut distinct: Vec<f64> = values
            .iter()
            .copied()
            .filter(|value| !(value.is_nan() || 0.0 < *value && *value < 1.0))
            .collect();
        distinct.extend(values.iter().find(|&&value| 0.0 < value && value < 1.0));
        distinct.sort_by(f64::total_cmp);
        distinct.dedup();
        let Self { labels, is_by_order, .. } =
            Self::read(&distinct.iter().map(f64::to_string).collect::<Vec<_>>())?;
        let [zero, one] = Self::codes(Some(&labels));
        values.iter_mut().for_each(|value| *value = (*value - zero) / (one - zero));
        Ok((labels, is_by_order))
    }

    /// The numbers that stand for y = 0 and y = 1.
    pub fn codes(labels: Option<&[String; 2]>) -> [f64; 2] {
        [0, 1].map(|class| labels.and_then(|labels| labels[class].parse().ok()).unwrap_or(class as f64))
    }

    /// `cells` are probabilities, or two labels: the second is 1 or true, or else sorts last.
    pub fn read(cells: &[String]) -> Cause<Self> {
        let number = |cell: &String| {
            cell.replace(',', ".").replace('\u{2212}', "-").parse::<f64>().ok().filter(|x| x.is_finite())
        };
        let numbers: Option<Vec<f64>> = cells.iter().map(number).collect();
        if let Some(y) = numbers.clone().filter(|y| y.iter().all(|y| (0.0..=1.0).contains(y))) {
            return Ok(Self { labels: KNOWN_PAIRS[0].map(String::from), y, is_by_order: false });
        }
        // 1.0 is the label 1, and TRUE the label True.
        let truth = |cell: &String| KNOWN_PAIRS[2].into_iter().find(|word| cell.eq_ignore_ascii_case(word));
        let keys: Vec<String> = match &numbers {
            Some(numbers) => numbers.iter().map(f64::to_string).collect(),
            None => cells.iter().map(|cell| truth(cell).map_or_else(|| cell.clone(), String::from)).collect(),
        };
        let mut order: Vec<usize> = (0..keys.len()).collect();
        match &numbers {
            Some(numbers) => order.sort_by(|&i, &j| numbers[i].total_cmp(&numbers[j])),
            None => order.sort_by_key(|&i| (keys[i].to_lowercase(), &keys[i])),
        }
        order.dedup_by_key(|&mut i| &keys[i]);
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
