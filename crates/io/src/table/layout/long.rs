//! Tables with a row for each cell of a matrix: the names of its row and column, and its value.

use crate::error::Cause;
use crate::text::quoted;

use super::columns::Chooser;
use super::header::{position_in, same_name};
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

/// The columns of the row, the column and any value; `None` for a wide table; and a question if it may be either.
pub(super) fn columns_if_long(
    survey: &Survey,
    wanted: &Wanted,
    options: &TableOptions,
) -> Cause<Option<Vec<String>>> {
    let Form::Cells(arrangement) = wanted.form else { return Ok(None) };
    let first =
        survey.rows.iter().position(|row| survey.could_be_values(row)).map_or(survey.rows.len(), |at| at + 1);
    let commented = survey.marked.iter().flat_map(|row| {
        [survey.dialect.delimiter, Delimiter::Comma, Delimiter::Space].map(|own| row.unmarked(own))
    });
    let top = Top {
        survey,
        rows: survey.rows[..first]
            .iter()
            .map(|row| survey.aligned(row).into_owned())
            .chain(commented)
            .collect(),
    };
    let is_alike = options.training.as_ref().is_some_and(|stored| stored.width == survey.width);
    let is_there = |name: &String| top.place(name).is_some() || is_alike && name.starts_with('#');
    let is_headed_by_model = |row: &Row| {
        2 * row.texts().filter(|text| wanted.model[1].iter().any(|own| own == text)).count() > row.len() + 1
    };
    let known = KNOWN_NAMES.into_iter().find(|names| names.iter().all(|name| top.place(name).is_some()));
    match arrangement {
        Arrangement::Wide => Ok(None),
        Arrangement::Long(columns) => Ok(Some(columns.to_vec())),
        Arrangement::List(in_training) => top.columns_of_list(in_training).map(Some),
        Arrangement::LikeTraining(columns @ [_, ..]) if columns.iter().all(is_there) => {
            Ok(Some(columns.to_vec()))
        }
        Arrangement::LikeTraining([])
            if known.is_none() && (is_alike || top.rows.iter().any(is_headed_by_model)) =>
        {
            Ok(None)
        }
        _ => match known
            .or((survey.dialect.delimiter == Delimiter::DoubleColon).then_some(["#1", "#2", "#3"]))
        {
            Some(names) => Ok(Some(names.map(String::from).into())),
            None if options.index.is_some() => Ok(None),
            None => top.refuse_if_like_long().map(|()| None),
        },
    }
}

/// The rows that may be a header.
struct Top<'a> {
    survey: &'a Survey,
    rows: Vec<Row>,
}

impl Top<'_> {
    fn place(&self, name: &str) -> Option<usize> {
        self.rows
            .iter()
            .filter(|row| row.len() >= self.survey.extent)
            .find_map(|row| row.texts().position(|text| same_name(text, name)))
    }

    /// Those that training used, or known ones, or the first few.
    fn columns_of_list(&self, in_training: &[String]) -> Cause<Vec<String>> {
        let own: Vec<&str> = in_training.iter().map(String::as_str).collect();
        let is_there = |name: &&str| {
            position_in(name)
                .filter(|_| name.starts_with('#'))
                .map_or(self.place(name).is_some(), |column| column < self.survey.width)
        };
        let mut candidates = std::iter::once(&own[..]).chain(KNOWN_NAMES.iter().map(|names| &names[..]));
        let start = usize::from(self.rows.first().is_some_and(|row| row.text(0).is_empty()));
        let names = match candidates.find(|names| names.len() > 2 && names[..2].iter().all(is_there)) {
            Some(names) => names,
            None => match own
                .iter()
                .take(3)
                .zip(start..)
                .find(|&(name, usual)| self.place(name).is_some_and(|at| at != usual))
            {
                None => &["#1", "#2", "#3", "#4"][start..start + 3],
                Some((name, _)) => {
                    return Err(format!(
                        "has the model's column {}, but in another place, and not all the others; give --columns ROW,COL",
                        quoted(name)
                    ));
                }
            },
        };
        Ok(names[..2]
            .iter()
            .chain(names[2..].iter().filter(|name| is_there(name)))
            .map(|&name| name.into())
            .collect())
    }

    /// A table looks long if two neighbouring columns of ids tell its rows apart, and one of them repeats.
    fn refuse_if_like_long(&self) -> Cause<()> {
        let survey = self.survey;
        let rows: Vec<&Row> =
            survey.rows.iter().filter(|row| row.len() == survey.width && row.filled() > 1).skip(1).collect();
        let is_text = |column: usize| !survey.is_numeric(column);
        let is_id = |row: &Row, column: usize| match row.kind(column) {
            Kind::Number => row
                .text(column)
                .replace(',', ".")
                .parse::<f64>()
                .is_ok_and(|id| id.fract() == 0.0 && id >= 0.0),
            kind => kind == Kind::Word || is_text(column) && !row.text(column).is_empty(),
        };
        let repeats = |column: usize| !all_differ(rows.iter().map(|row| row.text(column)));
        let has_gaps = rows.iter().any(|row| row.count(Kind::Gap) > 0);
        let looks_long = |first: usize| {
            let pairs = rows
                .iter()
                .map(|row| (row.text(first), row.text(first + 1)))
                .collect::<std::collections::HashSet<_>>()
                .len();
            let is_narrow = survey.width <= first + 4 || survey.width <= first + ID_COLUMNS && !has_gaps;
            let is_panel = is_text(first) && repeats(first + 1) && pairs == rows.len();
            // Sorted by its second id, a long table may not repeat its first for a while.
            let is_sorted =
                !survey.is_whole && rows.iter().all(|row| row.text(first + 1) == rows[0].text(first + 1));
            // A first column that never repeats may be an index, and ids of text may follow any other columns.
            let may_start = first == 0 || repeats(first + 1) && (first == 1 && !repeats(0) || is_text(first));
            let are_ids = rows.iter().all(|row| is_id(row, first) && is_id(row, first + 1))
                && 10 * pairs >= 9 * rows.len();
            survey.numeric.last() >= Some(&(first + 2))
                && may_start
                && are_ids
                && (repeats(first) && (is_narrow || is_panel) || is_sorted && is_narrow)
        };
        let melted = self
            .place("variable")
            .filter(|&at| at > 0 && self.place("value") == Some(at + 1))
            .map(|at| at - 1);
        match melted.or((0..survey.width.min(ID_COLUMNS)).find(|&first| looks_long(first))) {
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

impl Chooser<'_> {
    /// `names` are those of the ids, and of the value if there is one.
    pub fn long(&mut self, names: &[String]) -> Cause<()> {
        let header = self.header;
        let find = |name: &String| {
            // Under a header too, a number that is no name is a position.
            let by_position = position_in(name)
                .filter(|_| header.find(name) == Ok(None))
                .map(|column| format!("#{}", column + 1));
            header.require(by_position.as_ref().unwrap_or(name), "check --columns")
        };
        let mut found: Vec<usize> = names.iter().map(find).collect::<Cause<_>>()?;
        // A list of cells to predict may have a covariate where its value would be.
        if matches!(self.wanted.form, Form::Cells(Arrangement::List(_))) {
            found.truncate(if found.get(2).is_some_and(|value| !self.undecided().contains(value)) {
                2
            } else {
                3
            });
        }
        if !all_differ(found.iter()) {
            return Err("--columns names one column twice".into());
        }
        if !self.options.levels.is_empty() {
            return Err("has a line for each cell, but --levels is for the columns of a wide table".into());
        }
        self.columns.levels.clear();
        self.columns.ids.clear();
        found[..2].iter().for_each(|&column| self.set_id(column));
        self.columns.values = found[2..].to_vec();
        if !matches!(self.wanted.form, Form::Cells(Arrangement::Long(_))) {
            let parts: Vec<String> = ["row", "column", "value"]
                .iter()
                .zip(found)
                .map(|(part, at)| format!("the {part} in {}", quoted(&header.label(at))))
                .collect();
            self.notes
                .push(format!("each line is a cell, with {}; --columns changes that", parts.join(", ")));
        }
        Ok(())
    }
}
