//! Finds the ids and the levels of new data among those of training.

use std::collections::HashMap;

use rankpath_io::names::{Found, NameIndex, Respellings};

use super::{Model, Note};
use crate::text::quoted;
use crate::{Label, LabelType};

/// Known labels, ready for others to be looked up among them.
pub(super) struct LabelIndex {
    labels: Vec<Label>,
    by_text: NameIndex,
    /// The place of each label whose text a later one has too, as the number 7 has beside the text "7".
    shadowed: HashMap<Label, usize>,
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
        Self { labels, by_text, shadowed }
    }

    /// The place of each id. One whose type contradicts that of the known id with its text is not found.
    pub fn find_ids(&self, ids: &[Label], notes: &mut Vec<Note>) -> Vec<Option<usize>> {
        let mut places = self.find_by_text(ids, notes);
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
        let respelled: Vec<Label> = levels.iter().map(|level| self.truth_as_known(level).clone()).collect();
        self.find_by_text(&respelled, notes)
    }

    /// The known level that stands for the same truth as `level`, if that is one in a spelling which is not known.
    fn truth_as_known<'a>(&'a self, level: &'a Label) -> &'a Label {
        let Some(truth) = truth_of(level) else { return level };
        if matches!(self.by_text.find(level.text()), Found::Exact(_)) {
            return level;
        }
        self.labels.iter().find(|known| truth_of(known) == Some(truth)).unwrap_or(level)
    }

    fn find_by_text(&self, labels: &[Label], notes: &mut Vec<Note>) -> Vec<Option<usize>> {
        let mut respellings = Respellings::default();
        let mut places = Vec::with_capacity(labels.len());
        for label in labels {
            let found = match self.shadowed.get(label) {
                Some(&place) => Found::Exact(place),
                None => self.by_text.find(label.text()),
            };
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
}

fn types_contradict(label: &Label, other: &Label) -> bool {
    let types = [label.label_type(), other.label_type()];
    types[0] != types[1] && !types.contains(&LabelType::Untyped)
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
