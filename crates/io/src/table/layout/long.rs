//! Tables with a row for each cell of a matrix: the names of its row and column, and its value.

use std::collections::HashSet;

use crate::error::Cause;
use crate::text::quoted;

use super::columns::Chooser;
use super::header::{Header, position_in, same_name};
use super::survey::Survey;
use super::wanted::{Arrangement, Form, Wanted};
use crate::names::all_differ;
use crate::table::cells::row::{Kind, Row};
use crate::{Delimiter, TableOptions};

/// Headers that leave no doubt that a table is long.
const KNOWN_NAMES: [[&str; 3]; 6] = [
    ["row", "col", "value"],
    ["row", "column", "value"],
    ["userId", "movieId", "rating"],
    ["user", "item", "rating"],
    ["user", "movie", "rating"],
    ["user_id", "item_id", "rating"],
];
/// A long table has its ids among so many first columns.
const ID_COLUMNS: usize = 12;
/// The names that stand for the first columns of any table.
const FIRST_POSITIONS: &[&str] = &["#1", "#2", "#3", "#4"];

/// Names the columns of the row, the column and any value of a long table, or gives `None` for a wide one. If the table
/// may be either, the error asks which.
pub(super) fn columns_if_long(
    survey: &Survey,
    wanted: &Wanted,
    options: &TableOptions,
) -> Cause<Option<Vec<String>>> {
    let Form::Cells(arrangement) = wanted.form else { return Ok(None) };
    let headers = PossibleHeaders::new(survey);
    let is_as_wide_as_training = options.training.as_ref().is_some_and(|stored| stored.width == survey.width);
    let is_there =
        |name: &String| headers.place(name).is_some() || is_as_wide_as_training && name.starts_with('#');
    let known = KNOWN_NAMES.into_iter().find(|names| names.iter().all(|name| headers.place(name).is_some()));
    let is_like_wide_training =
        || known.is_none() && (is_as_wide_as_training || headers.name_mostly(wanted.model[1]));
    match arrangement {
        Arrangement::Wide => return Ok(None),
        Arrangement::Long(columns) => return Ok(Some(columns.to_vec())),
        Arrangement::List(in_training) => return headers.columns_of_list(in_training).map(Some),
        Arrangement::LikeTraining(columns @ [_, ..]) if columns.iter().all(is_there) => {
            return Ok(Some(columns.to_vec()));
        }
        Arrangement::LikeTraining([]) if is_like_wide_training() => return Ok(None),
        Arrangement::LikeTraining(_) | Arrangement::Unknown => {}
    }
    if let Some(names) = known {
        return Ok(Some(names.map(String::from).into()));
    }
    // MovieLens separates its ratings by "::", and has no header.
    if survey.dialect.delimiter == Delimiter::DoubleColon {
        return Ok(Some(["#1", "#2", "#3"].map(String::from).into()));
    }
    if options.index.is_none() {
        headers.refuse_if_like_long()?;
    }
    Ok(None)
}

/// The rows that may be a header.
struct PossibleHeaders<'a> {
    survey: &'a Survey,
    rows: Vec<Row>,
}

impl<'a> PossibleHeaders<'a> {
    /// Takes the rows down to the first that could be values, and each comment, split in every likely way.
    fn new(survey: &'a Survey) -> Self {
        let mut rows = Vec::new();
        for row in &survey.rows {
            rows.push(survey.aligned(row).into_owned());
            if survey.could_be_values(row) {
                break;
            }
        }
        for comment in &survey.marked {
            for delimiter in [survey.dialect.delimiter, Delimiter::Comma, Delimiter::Space] {
                rows.push(comment.unmarked(delimiter));
            }
        }
        Self { survey, rows }
    }

    /// The column that has this name, in the first row that has it and is long enough to be a header.
    fn place(&self, name: &str) -> Option<usize> {
        self.rows
            .iter()
            .filter(|row| row.len() >= self.survey.extent)
            .find_map(|row| row.texts().position(|text| same_name(text, name)))
    }

    /// Whether the table has a column with this name, or at this `#position`.
    fn has_column(&self, name: &str) -> bool {
        match position_in(name) {
            Some(column) if name.starts_with('#') => column < self.survey.width,
            _ => self.place(name).is_some(),
        }
    }

    /// Whether most cells of some row are among these `names`.
    fn name_mostly(&self, names: &[String]) -> bool {
        self.rows.iter().any(|row| {
            let shared = row.texts().filter(|text| names.iter().any(|name| name == text)).count();
            2 * shared > row.len() + 1
        })
    }

    /// Names the columns of a list of cells: those that training used, or well-known ones, or else the first few.
    fn columns_of_list(&self, in_training: &[String]) -> Cause<Vec<String>> {
        let training_names: Vec<&str> = in_training.iter().map(String::as_str).collect();
        let mut candidates =
            std::iter::once(&training_names[..]).chain(KNOWN_NAMES.iter().map(|names| &names[..]));
        let with_both_ids = candidates
            .find(|names| names.len() > 2 && self.has_column(names[0]) && self.has_column(names[1]));
        let names = match with_both_ids {
            Some(names) => names,
            None => self.first_columns(in_training)?,
        };
        let mut columns = vec![names[0].to_owned(), names[1].to_owned()];
        // A list of cells to predict need not have values.
        for &name in &names[2..] {
            if self.has_column(name) {
                columns.push(name.to_owned());
            }
        }
        Ok(columns)
    }

    /// The positions of the first three columns, after any unnamed index. It is an error if the name of a column of
    /// training contradicts them.
    fn first_columns(&self, in_training: &[String]) -> Cause<&'static [&'static str]> {
        let has_unnamed_index = self.rows.first().is_some_and(|row| row.text(0).is_empty());
        let start = usize::from(has_unnamed_index);
        for (name, usual) in in_training.iter().zip(start..start + 3) {
            if self.place(name).is_some_and(|column| column != usual) {
                return Err(format!(
                    "has the model's column {}, but in another place, and not all the others; give --columns ROW,COL",
                    quoted(name)
                ));
            }
        }
        Ok(&FIRST_POSITIONS[start..start + 3])
    }

    /// The first column of ids, if the header is that of a melted table: an id, then "variable", then "value".
    fn start_if_melted(&self) -> Option<usize> {
        let variable = self.place("variable")?;
        if self.place("value") == Some(variable + 1) { variable.checked_sub(1) } else { None }
    }

    /// Asks whether the table is long or wide, if its header or its rows look long.
    fn refuse_if_like_long(&self) -> Cause<()> {
        let sample = Sample::new(self.survey);
        let by_header = self.start_if_melted();
        let by_rows = (0..self.survey.width.min(ID_COLUMNS)).find(|&first| sample.looks_long_from(first));
        match by_header.or(by_rows) {
            None => Ok(()),
            Some(first) => Err(format!(
                "may have a row for each cell, or be the matrix itself; give --columns ROW,COL,VALUE, such as --columns '#{},#{},#{}', or else --wide",
                first + 1,
                first + 2,
                first + 3
            )),
        }
    }
}

/// The full rows of a survey, without the first, which may be a header.
struct Sample<'a> {
    survey: &'a Survey,
    rows: Vec<&'a Row>,
    has_gaps: bool,
}

impl<'a> Sample<'a> {
    fn new(survey: &'a Survey) -> Self {
        let rows: Vec<&Row> =
            survey.rows.iter().filter(|row| row.len() == survey.width && row.filled() > 1).skip(1).collect();
        let has_gaps = rows.iter().any(|row| row.count(Kind::Gap) > 0);
        Self { survey, rows, has_gaps }
    }

    fn is_text(&self, column: usize) -> bool {
        !self.survey.is_numeric(column)
    }

    /// Whether two rows have the same cell in this column.
    fn repeats(&self, column: usize) -> bool {
        !all_differ(self.rows.iter().map(|row| row.text(column)))
    }

    /// Whether a cell could be an id: a word, or a whole number that is not negative.
    fn could_be_id(&self, row: &Row, column: usize) -> bool {
        let text = row.text(column);
        match row.kind(column) {
            Kind::Number => {
                text.replace(',', ".").parse::<f64>().is_ok_and(|id| id.fract() == 0.0 && id >= 0.0)
            }
            Kind::Word => true,
            // In a column of text, a sign such as NA may be a name.
            Kind::Gap => self.is_text(column) && !text.is_empty(),
        }
    }

    /// A table looks long if the column `first` and the next hold ids that tell its rows apart, and one of them repeats.
    fn looks_long_from(&self, first: usize) -> bool {
        let survey = self.survey;
        let rows = &self.rows;
        let second = first + 1;
        let pairs: HashSet<(&str, &str)> =
            rows.iter().map(|row| (row.text(first), row.text(second))).collect();

        let has_values_after = survey.numeric.last().is_some_and(|&last| last > second);
        // A first column that never repeats may be an index, and ids of text may follow any other columns.
        let follows_index = first == 1 && !self.repeats(0);
        let may_start_here = first == 0 || self.repeats(second) && (follows_index || self.is_text(first));
        let are_ids = rows.iter().all(|row| self.could_be_id(row, first) && self.could_be_id(row, second));
        let tell_rows_apart = 10 * pairs.len() >= 9 * rows.len();
        if !(has_values_after && may_start_here && are_ids && tell_rows_apart) {
            return false;
        }

        let is_narrow = survey.width <= first + 4 || survey.width <= first + ID_COLUMNS && !self.has_gaps;
        let is_panel = self.is_text(first) && self.repeats(second) && pairs.len() == rows.len();
        // Sorted by its second id, a long table may not repeat its first for a while.
        let is_sorted = !survey.is_whole && rows.iter().all(|row| row.text(second) == rows[0].text(second));
        self.repeats(first) && (is_narrow || is_panel) || is_sorted && is_narrow
    }
}

impl Chooser<'_> {
    /// Gives the columns of a long table their roles. `names` are those of the ids, and of the value if there is one.
    pub fn long(&mut self, names: &[String]) -> Cause<()> {
        let mut found: Vec<usize> = Vec::new();
        for name in names {
            found.push(require_long_column(self.header, name)?);
        }
        // A list of cells to predict may have a covariate where its value would be.
        if matches!(self.wanted.form, Form::Cells(Arrangement::List(_))) {
            let is_value_taken = found.get(2).is_some_and(|value| !self.undecided().contains(value));
            found.truncate(if is_value_taken { 2 } else { 3 });
        }
        if !all_differ(found.iter()) {
            return Err("--columns names one column twice".into());
        }
        if !self.options.levels.is_empty() {
            return Err("has a line for each cell, but --levels is for the columns of a wide table".into());
        }
        self.columns.levels.clear();
        self.columns.ids.clear();
        for &column in &found[..2] {
            self.set_id(column);
        }
        self.columns.values = found[2..].to_vec();
        let were_columns_stated = matches!(self.wanted.form, Form::Cells(Arrangement::Long(_)));
        if !were_columns_stated {
            self.notes.push(note_on_long_columns(self.header, &found));
        }
        Ok(())
    }
}

/// Finds a column of a long table. Under a header too, a number that is no name is a position.
fn require_long_column(header: &Header, name: &str) -> Cause<usize> {
    let advice = "check --columns";
    match position_in(name) {
        Some(column) if header.find(name) == Ok(None) => header.require(&format!("#{}", column + 1), advice),
        _ => header.require(name, advice),
    }
}

/// Tells the user which columns were taken for the row, the column and any value.
fn note_on_long_columns(header: &Header, columns: &[usize]) -> String {
    let mut parts = Vec::new();
    for (part, &column) in ["row", "column", "value"].into_iter().zip(columns) {
        parts.push(format!("the {part} in {}", quoted(&header.label(column))));
    }
    format!("each line is a cell, with {}; --columns changes that", parts.join(", "))
}
