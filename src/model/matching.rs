//! Finds the ids and the levels of new data among those of training.

use std::collections::HashMap;
use std::sync::OnceLock;

use rankpath_io::names::{Found, NameIndex, Respellings};

use super::moment::{Moment, moment_of};
use super::{Model, Note};
use crate::text::quoted;
use crate::{Label, LabelType};

/// The labels of training, ready for others to be looked up among them.
pub(super) struct LabelIndex {
    labels: Vec<Label>,
    by_text: NameIndex,
    /// The place of each label whose text a later one has too, as the number 7 has beside the text "7".
    shadowed: HashMap<Label, usize>,
    /// The place of each label that spells a moment. It is made on first use.
    by_moment: OnceLock<HashMap<Moment, usize>>,
    /// The place of a label that stands for false, and of one that stands for true.
    by_truth: OnceLock<[Option<usize>; 2]>,
}

impl LabelIndex {
    pub fn new(labels: Vec<Label>) -> Self {
        let by_text = NameIndex::new(labels.iter().map(Label::text));
        let mut shadowed = HashMap::new();
        for (place, label) in labels.iter().enumerate() {
            if label.label_type() != LabelType::Untyped && by_text.find(label.text()) != Found::Exact(place) {
                shadowed.insert(label.clone(), place);
            }
        }
        Self { labels, by_text, shadowed, by_moment: OnceLock::new(), by_truth: OnceLock::new() }
    }

    /// The place of each id. One whose type contradicts that of the known id with its text is not found.
    pub fn find_ids(&self, ids: &[Label], notes: &mut Vec<Note>) -> Vec<Option<usize>> {
        let is_typed_truth = |id: &Label| matches!(id.label_type(), LabelType::Truth | LabelType::Number);
        let mut places = self.find_all(ids, is_typed_truth, notes);
        let mut retyped = None;
        for (id, place) in ids.iter().zip(&mut places) {
            if place.is_some_and(|place| types_contradict(id, &self.labels[place])) {
                *place = None;
                retyped.get_or_insert(id);
            }
        }
        if let Some(id) = retyped {
            let id = quoted(id.text());
            let message =
                format!("the id {id} is unseen, since it had another type in training; convert the ids");
            notes.push(Note::new("retyped-ids", message));
        }
        places
    }

    /// The place of each level, whatever its type. TRUE, True and true are one level, as a typed truth and its 0 or 1 are.
    pub fn find_levels(&self, levels: &[Label], notes: &mut Vec<Note>) -> Vec<Option<usize>> {
        self.find_all(levels, |_| true, notes)
    }

    /// The place of each label, by its text or else by the moment or the truth that it stands for.
    fn find_all(
        &self,
        labels: &[Label],
        may_be_truth: fn(&Label) -> bool,
        notes: &mut Vec<Note>,
    ) -> Vec<Option<usize>> {
        let mut respellings = Respellings::default();
        let mut places = Vec::with_capacity(labels.len());
        for label in labels {
            let mut found = match self.shadowed.get(label) {
                Some(&place) => Found::Exact(place),
                None => self.by_text.find(label.text()),
            };
            if !matches!(found, Found::Exact(_)) {
                let same_truth = || self.same_truth(label).filter(|_| may_be_truth(label));
                found = self.same_moment(label).or_else(same_truth).map_or(found, Found::Exact);
            }
            match found {
                Found::Respelled(place) => respellings.taken.push([label.text(), self.labels[place].text()]),
                Found::Alike(place) => respellings.not_taken.push([label.text(), self.labels[place].text()]),
                Found::Exact(_) | Found::Unknown => {}
            }
            places.push(found.place());
        }
        let [taken, not_taken] = respellings.notes();
        notes.extend(taken.map(|message| Note::new("respelled-names", message)));
        notes.extend(not_taken.map(|message| Note::new("alike-names", message)));
        places
    }

    /// The place of a label that spells the same moment, if either of the two has that type. Mere text is only text.
    fn same_moment(&self, label: &Label) -> Option<usize> {
        let moment = moment_of(label.text())?;
        let by_moment = self.by_moment.get_or_init(|| {
            let places = self.labels.iter().enumerate();
            places.filter_map(|(place, known)| Some((moment_of(known.text())?, place))).collect()
        });
        let place = *by_moment.get(&moment)?;
        [label, &self.labels[place]]
            .iter()
            .any(|either| either.label_type() == LabelType::Moment)
            .then_some(place)
    }

    fn same_truth(&self, label: &Label) -> Option<usize> {
        let truth = truth_of(label)?;
        let place_of = |wanted: bool| self.labels.iter().position(|known| truth_of(known) == Some(wanted));
        self.by_truth.get_or_init(|| [false, true].map(place_of))[usize::from(truth)]
    }
}

fn types_contradict(label: &Label, other: &Label) -> bool {
    // A truth is the number 0 or 1, and a file keeps a value of any other type as its text.
    let family = |label: &Label| match label.label_type() {
        LabelType::Truth => LabelType::Number,
        LabelType::Other => LabelType::Text,
        as_it_is => as_it_is,
    };
    let families = [family(label), family(other)];
    families[0] != families[1] && !families.contains(&LabelType::Untyped)
}

/// The truth that a label stands for: true or false in any letter case, or the typed number 0 or 1.
fn truth_of(label: &Label) -> Option<bool> {
    match (label.label_type(), label.text()) {
        (LabelType::Number, "0") => Some(false),
        (LabelType::Number, "1") => Some(true),
        (_, text) => text.to_lowercase().parse().ok(),
    }
}

impl Model {
    /// The ids of the rows (`axis` 0) or of the columns (`axis` 1). Without names, their positions serve.
    pub(super) fn ids(&self, axis: usize) -> &LabelIndex {
        self.stated.ids[axis].get_or_init(|| {
            let names = [self.row_names(), self.column_names()][axis];
            let count = [self.shape().0, self.shape().1][axis];
            let position = |place: usize| Label::from(place.saturating_add(self.first_index()).to_string());
            LabelIndex::new(names.map_or_else(|| (0..count).map(position).collect(), <[Label]>::to_vec))
        })
    }
}
