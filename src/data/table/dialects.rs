//! Random tables in every dialect read back as the same X and y, or are refused.

use std::io::Write;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::data::{Dataset, ReadOptions, Request, Role, SizeLimit, TableOptions};
use crate::linalg::Shape;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Heading {
    None,
    Names,
    /// pandas' 0, 1, 2, …, for y too.
    Numbers,
    /// The same, but y has its name.
    NumbersAndY,
    /// A MultiIndex.
    TwoLevels,
    NamesAndUnits,
    /// R's cbind(y, X).
    OnlyY,
    /// NumPy's savetxt.
    Comment,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Index {
    None,
    Pandas,
    /// Quoted, with an empty heading.
    WriteCsv,
    /// Quoted, with no heading.
    WriteTable,
    Text,
}

/// A table, and what it holds.
struct Written {
    text: String,
    shape: Shape,
    x: Vec<f64>,
    y: Vec<f64>,
    response: String,
    heading_lines: Vec<usize>,
    /// Comments and titles.
    other_lines: Vec<usize>,
}

fn write(rng: &mut ChaCha8Rng) -> Written {
    use Heading::*;
    let (rows, cols) = *[(1, 1), (1, 2), (2, 2), (2, 3), (4, 4)].choose(rng).unwrap();
    let (shape, n) = (Shape { rows, cols }, *[2, 3, 6, 20, 150].choose(rng).unwrap());
    let delimiter = *[",", ";", "\t", " ", ", "].choose(rng).unwrap();
    let heading =
        *[None, Names, Numbers, NumbersAndY, TwoLevels, NamesAndUnits, OnlyY, Comment].choose(rng).unwrap();
    let index = *[Index::None, Index::None, Index::Pandas, Index::WriteCsv, Index::WriteTable, Index::Text]
        .choose(rng)
        .unwrap();
    let index = if matches!(heading, None | Comment) { Index::None } else { index };
    // With one entry, the second level is a sample to the byte.
    let heading = if heading == TwoLevels && shape.len() == 1 { Names } else { heading };
    let is_quoted = heading == OnlyY || matches!(index, Index::WriteCsv | Index::WriteTable);
    let is_comma_decimal = delimiter == ";" && rng.random_bool(0.5);
    let (y_at, has_point) = (if rng.random_bool(0.5) { 0 } else { shape.len() }, rng.random_bool(0.3));

    let [x_kind, y_kind] = [(); 2].map(|()| rng.random_range(0..4));
    let mut draw = |kind| match kind {
        0 => f64::from(rng.random_range(0..2)),
        1 => f64::from(rng.random_range(0..5)),
        2 => f64::from(rng.random_range(-40..40)) / 4.0,
        _ => rng.random_range(-9.0..9.0),
    };
    let x: Vec<f64> = (0..n * shape.len()).map(|_| draw(x_kind)).collect();
    let y: Vec<f64> = (0..n).map(|_| draw(y_kind)).collect();

    let with_y = |mut cells: Vec<String>, y: &str| {
        cells.insert(y_at, y.into());
        cells
    };
    let each = |name: &dyn Fn(usize) -> String, y: &str| with_y((0..shape.len()).map(name).collect(), y);
    let levels = match heading {
        None => vec![],
        Names | Comment => vec![each(&|j| format!("x{j}"), "y")],
        Numbers => vec![(0..=shape.len()).map(|j| j.to_string()).collect()],
        NumbersAndY => vec![each(&|j| j.to_string(), "y")],
        TwoLevels => vec![each(&|_| "X".into(), "y"), each(&|j| j.to_string(), "0")],
        NamesAndUnits => vec![each(&|j| format!("x{j}"), "y"), each(&|_| "mV".into(), "kg")],
        OnlyY => vec![each(&|_| String::new(), "y")],
    };
    let quote = |cell: &str| {
        if is_quoted || cell.is_empty() && delimiter == " " { format!("\"{cell}\"") } else { cell.into() }
    };
    let corner = match index {
        Index::None | Index::WriteTable => Option::None,
        Index::Text => Some("id"),
        _ => Some(""),
    };
    let mut lines: Vec<(String, bool)> = Vec::new();
    for (text, chance) in [("Results of run 2", 0.15), ("# written by a script, version 3", 0.25)] {
        lines.extend(rng.random_bool(chance).then(|| (text.into(), true)));
    }
    let heading_lines = (1..=levels.len()).map(|level| lines.len() + level).collect();
    for level in &levels {
        let cells: Vec<String> =
            corner.into_iter().chain(level.iter().map(String::as_str)).map(quote).collect();
        lines.push((
            format!("{}{}", if heading == Comment { "# " } else { "" }, cells.join(delimiter)),
            false,
        ));
    }
    let spell = |value: &f64| {
        let text = if has_point { format!("{value:?}") } else { value.to_string() };
        if is_comma_decimal { text.replace('.', ",") } else { text }
    };
    for (i, sample) in x.chunks(shape.len()).enumerate() {
        let name = match index {
            Index::None => Option::None,
            Index::Pandas => Some(i.to_string()),
            Index::WriteCsv | Index::WriteTable => Some(format!("\"{}\"", i + 1)),
            Index::Text => Some(format!("s{i}")),
        };
        let cells: Vec<String> =
            name.into_iter().chain(with_y(sample.iter().map(spell).collect(), &spell(&y[i]))).collect();
        lines.push((cells.join(delimiter), false));
        lines.extend(rng.random_bool(0.3 / n as f64).then(|| ("# calibrated again".into(), true)));
        lines.extend(rng.random_bool(0.02).then(|| (String::new(), false)));
    }

    let ending = *["\n", "\r\n"].choose(rng).unwrap();
    let position = 1 + y_at + usize::from(index != Index::None);
    Written {
        text: lines.iter().map(|(line, _)| format!("{line}{ending}")).collect(),
        response: if matches!(heading, None | Numbers) { format!("#{position}") } else { "y".into() },
        heading_lines,
        other_lines: (1..).zip(&lines).filter(|(_, line)| line.1).map(|(number, _)| number).collect(),
        shape,
        x,
        y,
    }
}

fn read(table: &Written, header: Option<usize>, is_gzipped: bool) -> Result<Dataset, String> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    match is_gzipped {
        true => flate2::write::GzEncoder::new(&file, Default::default()).write_all(table.text.as_bytes()),
        false => file.write_all(table.text.as_bytes()),
    }
    .unwrap();
    let options = ReadOptions {
        x_name: "X".into(),
        response: table.response.clone(),
        shape: Some(table.shape),
        order: None,
        sample_axis: None,
        entry_names: None,
        table: TableOptions { header, ..Default::default() },
        limit: SizeLimit { gigabytes: 1.0 },
    };
    let requests = [Request::inside(&Role::RESPONSE, &table.response)];
    Dataset::read(file.path(), &requests, &options).map_err(|error| error.to_string())
}

#[test]
fn every_table_reads_back_or_is_refused() {
    const TABLES: u64 = 5_000;
    let (mut asked, mut refused, mut wrong) = (0, Vec::new(), Vec::new());
    for seed in 0..TABLES {
        let table = write(&mut ChaCha8Rng::seed_from_u64(seed));
        let start: String = table.text.chars().take(200).collect();
        let outcome = read(&table, None, seed % 7 == 0).or_else(|cause| {
            if !cause.contains("may be a header") {
                return Err(cause);
            }
            asked += 1;
            // The message offers one count for a header's row, and then one for a sample.
            let number_after = |word: &str, nth: usize| -> usize {
                cause.split(word).nth(nth).unwrap().split(' ').next().unwrap().parse().unwrap()
            };
            let to_last_heading =
                table.heading_lines.iter().filter(|&&line| line >= number_after(": line ", 1)).count();
            read(
                &table,
                Some(
                    number_after("--header ", if to_last_heading > 0 { 1 } else { 2 })
                        + to_last_heading.saturating_sub(1),
                ),
                false,
            )
        });
        match outcome {
            Err(cause) => refused.push(format!("seed {seed}: {cause}\n{start}")),
            Ok(mut data) => {
                let is_noted =
                    |line: &usize| data.notes.iter().any(|note| note.contains(&format!("line {line}")));
                let all_noted = table.other_lines.iter().all(is_noted);
                if !all_noted || data.x != table.x || data.take_numbers(&Role::RESPONSE) != Some(table.y) {
                    wrong.push(format!("seed {seed}: {:?}\n{start}", data.notes));
                }
            }
        }
    }
    let first =
        |list: &[String]| format!("{} in all\n{}", list.len(), list[..list.len().min(3)].join("\n\n"));
    assert!(wrong.is_empty(), "misread: {}", first(&wrong));
    assert!(
        asked < TABLES / 10 && refused.len() < TABLES as usize / 100,
        "{asked} asked; refused: {}",
        first(&refused)
    );
}
