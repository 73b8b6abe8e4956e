//! Random tables of every form, in every dialect, read back as the same data, or get a question whose answer gives it.

use std::io::Write;
use std::path::Path;

use crate::Shape;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{
    Arrangement, Dataset, Decimal, Delimiter, Observations, ReadOptions, Request, ResponseSet, Role,
    SizeLimit, TableOptions,
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Samples,
    Responses,
    Wide,
    Long,
}

#[derive(Clone, Copy, PartialEq)]
enum Heading {
    None,
    Names,
    /// pandas' 0, 1, 2, ….
    Numbers,
    Years,
    /// A MultiIndex.
    TwoLevels,
    NamesAndUnits,
    /// NumPy's savetxt.
    Comment,
}

#[derive(Clone, Copy, PartialEq)]
enum Index {
    None,
    Pandas,
    /// R's: quoted, with an empty heading or with none.
    WriteCsv,
    WriteTable,
    Text,
    /// Whole numbers in no order, under a name that does not give them away.
    Codes,
}

/// A table, and what it holds. The last column of samples and of responses is y.
struct Written {
    text: String,
    values: Vec<f64>,
    width: usize,
    /// The right answer to any question.
    answers: TableOptions,
    response: String,
    /// The numbers of the lines that are comments or titles.
    other_lines: Vec<usize>,
}

/// Draws values that may be whole numbers, and may be sorted along the rows or down the columns.
fn draw_values(rng: &mut ChaCha8Rng, n: usize, width: usize) -> Vec<f64> {
    let (top, unit) = *[(2, 1.0), (5, 1.0), (900, 1.0), (160, 0.25), (1 << 30, 1.1e-8)].choose(rng).unwrap();
    let mut values: Vec<f64> = (0..n * width).map(|_| f64::from(rng.random_range(0..top)) * unit).collect();
    match rng.random_range(0..6) {
        0 => values.chunks_mut(width).for_each(|row| row.sort_by(f64::total_cmp)),
        1 => {
            let mut rows: Vec<&[f64]> = values.chunks(width).collect();
            rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
            values = rows.concat();
        }
        _ => {}
    }
    values
}

fn draw_heading(rng: &mut ChaCha8Rng, form: Form, width: usize) -> Heading {
    use Heading::*;
    match *[None, Names, Names, Numbers, Years, TwoLevels, NamesAndUnits, Comment].choose(rng).unwrap() {
        Years if form != Form::Wide => Names,
        Numbers | TwoLevels | NamesAndUnits if form == Form::Long => Names,
        TwoLevels if width == 2 => Names,
        other => other,
    }
}

fn draw_index(rng: &mut ChaCha8Rng, form: Form, heading: Heading) -> Index {
    let choices = [
        Index::None,
        Index::None,
        Index::Pandas,
        Index::WriteCsv,
        Index::WriteTable,
        Index::Text,
        Index::Codes,
    ];
    let index = *choices.choose(rng).unwrap();
    if matches!(heading, Heading::None | Heading::Comment) {
        return Index::None;
    }
    if index == Index::Codes && matches!(form, Form::Samples | Form::Long) {
        return Index::Pandas;
    }
    index
}

/// Turns some values into gaps. The diagonals stay, so that no row or column is empty.
fn draw_gaps(rng: &mut ChaCha8Rng, values: &mut [f64], width: usize) {
    for (k, value) in values.iter_mut().enumerate() {
        let row = k / width;
        let col = k % width;
        let is_on_diagonal = row % 3 == col % 3 % width.min(3) || col == row % width;
        if !is_on_diagonal && rng.random_bool(0.2) {
            *value = f64::NAN;
        }
    }
}

/// The cells of each line of the header.
fn header_levels(heading: Heading, form: Form, width: usize) -> Vec<Vec<String>> {
    let level = |name: &dyn Fn(usize) -> String, y: &str| -> Vec<String> {
        let is_y = |j: usize| j + 1 == width && form != Form::Wide && !y.is_empty();
        (0..width).map(|j| if is_y(j) { y.into() } else { name(j) }).collect()
    };
    match heading {
        Heading::None => vec![],
        Heading::Names | Heading::Comment => vec![level(&|j| format!("x{j}"), "y")],
        Heading::Numbers => vec![level(&|j| j.to_string(), "")],
        Heading::Years => vec![level(&|j| (1990 + j).to_string(), "")],
        Heading::TwoLevels => vec![level(&|_| "X".into(), "y"), level(&|j| j.to_string(), "0")],
        Heading::NamesAndUnits => vec![level(&|j| format!("x{j}"), "y"), level(&|_| "mV".into(), "kg")],
    }
}

/// Turns the rows of a wide table into those of a long one, which has a row for each cell.
fn lengthen(rng: &mut ChaCha8Rng, rows: &[Vec<String>], width: usize) -> Vec<Vec<String>> {
    let prefix = *["", "u"].choose(rng).unwrap();
    let is_melted = rng.random_bool(0.5);
    let mut cells: Vec<[usize; 2]> = (0..rows.len() * width).map(|k| [k / width, k % width]).collect();
    cells.sort_by_key(|&[i, j]| if is_melted { [j, i] } else { [i, j] });
    let mut long_rows = Vec::new();
    for [i, j] in cells {
        long_rows.push(vec![format!("{prefix}{}", i + 3), format!("{prefix}{}", j + 11), rows[i][j].clone()]);
    }
    long_rows
}

impl Index {
    /// The cell of the header above the index, if there is one.
    fn corner(self) -> Option<&'static str> {
        match self {
            Self::None | Self::WriteTable => None,
            Self::Pandas | Self::WriteCsv => Some(""),
            Self::Text => Some("id"),
            Self::Codes => Some("herd"),
        }
    }

    /// The cell of the index in row `i`, if there is an index.
    fn cell(self, i: usize) -> Option<String> {
        match self {
            Self::None => None,
            Self::Pandas => Some(i.to_string()),
            Self::WriteCsv | Self::WriteTable => Some(format!("\"{}\"", i + 1)),
            Self::Text => Some(format!("s{i}")),
            Self::Codes => Some((i * 7919 % 1009 + 100).to_string()),
        }
    }
}

/// Writes a random table of this form, in a random dialect.
fn write(rng: &mut ChaCha8Rng, form: Form) -> Written {
    let n: usize = *[3, 6, 20, 150].choose(rng).unwrap();
    let width: usize = *[2, 3, 5, 7, 17].choose(rng).unwrap();
    let (delimiter, padding) =
        *[0, 1, 2, 2, 3, 5].map(|k| (Delimiter::ALL[k], k == 2 && rng.random_bool(0.3))).choose(rng).unwrap();
    let heading = draw_heading(rng, form, width);
    let index = draw_index(rng, form, heading);
    let has_commas = delimiter != Delimiter::Comma
        && rng.random_bool(if delimiter == Delimiter::Semicolon { 0.7 } else { 0.1 });
    let has_point = rng.random_bool(0.3);
    let gap = *["", "NA", "nan"][usize::from(delimiter == Delimiter::Space)..].choose(rng).unwrap();
    let spell = |value: f64| -> String {
        if value.is_nan() {
            return gap.into();
        }
        let text = if has_point { format!("{value:?}") } else { value.to_string() };
        if has_commas { text.replace('.', ",") } else { text }
    };
    let mut values = draw_values(rng, n, width);
    if matches!(form, Form::Wide | Form::Long) {
        draw_gaps(rng, &mut values, width);
    }
    let mut rows: Vec<Vec<String>> =
        values.chunks(width).map(|row| row.iter().map(|&value| spell(value)).collect()).collect();
    let mut levels = header_levels(heading, form, width);
    if form == Form::Long {
        rows = lengthen(rng, &rows, width);
        let names = *[["user", "item", "rating"], ["who", "variable", "value"], ["shop", "product", "sold"]]
            .choose(rng)
            .unwrap();
        levels.iter_mut().for_each(|level| *level = names.map(String::from).into());
    }

    let is_quoted = matches!(index, Index::WriteCsv | Index::WriteTable);
    let quote = |cell: &str| {
        if is_quoted || cell.is_empty() && delimiter == Delimiter::Space {
            format!("\"{cell}\"")
        } else {
            cell.into()
        }
    };
    let mark = format!("{}{}", delimiter.mark(), if padding { " " } else { "" });
    // Each line comes with whether it is a comment or a title.
    let mut lines: Vec<(String, bool)> = Vec::new();
    for (text, chance) in [("Results of run 2", 0.15), ("# written by a script, version 3", 0.25)] {
        lines.extend(rng.random_bool(chance).then(|| (text.into(), true)));
    }
    for level in &levels {
        let mut cells: Vec<String> = Vec::new();
        cells.extend(index.corner().map(quote));
        cells.extend(level.iter().map(String::as_str).map(quote));
        let prefix = if heading == Heading::Comment { "# " } else { "" };
        lines.push((format!("{prefix}{}", cells.join(&mark)), false));
    }
    for (i, row) in rows.iter().enumerate() {
        let cells: Vec<String> = index.cell(i).into_iter().chain(row.iter().cloned()).collect();
        lines.push((cells.join(&mark), false));
        lines.extend(rng.random_bool(0.3 / rows.len() as f64).then(|| ("# calibrated again".into(), true)));
        lines.extend(rng.random_bool(0.02).then(|| (String::new(), false)));
    }
    let ending = *["\n", "\r\n"].choose(rng).unwrap();
    Written {
        text: lines.iter().map(|(line, _)| format!("{line}{ending}")).collect(),
        response: if matches!(heading, Heading::None | Heading::Numbers) {
            format!("#{}", width + usize::from(index != Index::None))
        } else {
            "y".into()
        },
        answers: TableOptions {
            header: Some(if heading == Heading::Comment { 0 } else { levels.len() }),
            index: Some(if index == Index::None { "none" } else { "#1" }.into()),
            decimal: Some(if has_commas { Decimal::Comma } else { Decimal::Point }),
            delimiter: Some(delimiter),
            ..TableOptions::default()
        },
        other_lines: (1..).zip(&lines).filter(|(_, line)| line.1).map(|(number, _)| number).collect(),
        values,
        width,
    }
}

/// Reads a table back, and gives its values, row by row, and the notes.
fn read(
    path: &Path,
    form: Form,
    table: &Written,
    options: &ReadOptions,
    arrangement: Arrangement,
) -> Result<(Vec<f64>, Vec<String>), String> {
    let with_y = |x: &[f64], y: &[f64]| {
        x.chunks((x.len() / y.len()).max(1)).zip(y).flat_map(|(x, &y)| [x, &[y]].concat()).collect()
    };
    let response = Request::inside(&Role::RESPONSE, &table.response);
    let outcome = match form {
        Form::Samples => Dataset::read(path, &[response], options).map(|mut data| {
            let y = data.sides.take_numbers(&Role::RESPONSE).unwrap();
            (with_y(&data.x, &y), data.notes)
        }),
        Form::Responses => ResponseSet::read(path, &response, &[], options)
            .map(|(set, y)| (with_y(&set.x.values, &y.values), set.notes)),
        Form::Wide | Form::Long => {
            Observations::read(path, arrangement, &[], options, [&[], &[]]).map(|data| {
                let mut values = vec![f64::NAN; data.list.shape.len()];
                for (_, [i, j], value) in data.list.observed() {
                    values[i * data.list.shape.cols + j] = value;
                }
                (values, data.notes)
            })
        }
    };
    outcome.map_err(|error| error.to_string())
}

/// Writes one table and reads it back. Gives whether a question was asked, and what went wrong.
fn try_seed(form: Form, seed: u64) -> (bool, Option<String>) {
    let table = write(&mut ChaCha8Rng::seed_from_u64(seed), form);
    let mut file = tempfile::NamedTempFile::new().unwrap();
    match seed % 7 {
        0 => flate2::write::GzEncoder::new(&file, Default::default()).write_all(table.text.as_bytes()),
        1 => file.write_all(
            &"\u{feff}"
                .encode_utf16()
                .chain(table.text.encode_utf16())
                .flat_map(u16::to_le_bytes)
                .collect::<Vec<_>>(),
        ),
        _ => file.write_all(table.text.as_bytes()),
    }
    .unwrap();
    let mut options = ReadOptions {
        x_name: "X".into(),
        response: table.response.clone(),
        shape: (form == Form::Samples).then_some(Shape { rows: 1, cols: table.width - 1 }),
        order: None,
        sample_axis: None,
        entry_names: None,
        lists_gaps: false,
        table: TableOptions::default(),
        limit: SizeLimit { gigabytes: 1.0 },
    };
    let first = if table.answers.index.as_deref() == Some("none") { 1 } else { 2 };
    let columns = [0, 1, 2].map(|k| format!("#{}", first + k));
    let mut arrangement = Arrangement::Unknown;
    let start: String = table.text.chars().take(200).collect();
    for questions in 0..5 {
        let cause = match read(file.path(), form, &table, &options, arrangement) {
            Err(cause) => cause,
            Ok((values, notes)) => {
                let is_same = values
                    .iter()
                    .map(|value| value.to_bits())
                    .eq(table.values.iter().map(|value| value.to_bits()));
                let all_noted = table
                    .other_lines
                    .iter()
                    .all(|line| notes.iter().any(|note| note.contains(&format!("line {line}"))));
                return (
                    questions > 0,
                    (!is_same || !all_noted).then(|| format!("seed {seed} is misread: {notes:?}\n{start}")),
                );
            }
        };
        let answers = table.answers.clone();
        if cause.contains("may be a header") {
            options.table.header = answers.header;
        } else if cause.contains("give --index") {
            options.table.index = answers.index;
        } else if cause.contains("with --decimal") {
            options.table.decimal = answers.decimal;
        } else if cause.contains("give --delimiter") {
            options.table.delimiter = answers.delimiter;
        } else if cause.contains("--wide") {
            arrangement = if form == Form::Long { Arrangement::Long(&columns) } else { Arrangement::Wide };
        } else {
            return (false, Some(format!("seed {seed} is refused: {cause}\n{start}")));
        }
    }
    (true, Some(format!("seed {seed} is asked about for ever\n{start}")))
}

/// `cargo test --lib dialects -- --nocapture` shows how often a question was asked.
#[test]
fn every_table_reads_back_or_gets_a_question() {
    // As in the main crate's tests, `RANKPATH_SEEDS` is the share of the full count to run.
    let share: f64 = std::env::var("RANKPATH_SEEDS").map_or(0.2, |text| text.parse().unwrap());
    let tables = (2_000.0 * share) as u64;
    let mut faults = Vec::new();
    for form in [Form::Samples, Form::Responses, Form::Wide, Form::Long] {
        let mut asked: usize = 0;
        let mut form_faults: Vec<String> = Vec::new();
        for seed in 0..tables {
            let (was_asked, fault) = try_seed(form, seed);
            asked += usize::from(was_asked);
            form_faults.extend(fault);
        }
        println!("{form:?}: {asked} of {tables} tables got a question, and {} went wrong", form_faults.len());
        // A long table under names that say nothing must be asked about.
        assert!(asked < tables as usize / 4 || form == Form::Long);
        faults.extend(form_faults.into_iter().take(8));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
