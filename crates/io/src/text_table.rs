//! Tables of aligned columns, for a terminal.

/// Lays out rows of equal length in aligned columns. Every line ends in a newline.
pub fn table<R: AsRef<[String]>>(rows: impl IntoIterator<Item = R>) -> String {
    let rows: Vec<R> = rows.into_iter().collect();
    let widths = column_widths(&rows);
    let mut text = String::new();
    for row in &rows {
        let cells: Vec<String> =
            row.as_ref().iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        text += cells.join("  ").trim_end();
        text.push('\n');
    }
    text
}

/// The number of characters in the longest cell of each column.
fn column_widths<R: AsRef<[String]>>(rows: &[R]) -> Vec<usize> {
    let columns = rows.first().map_or(0, |row| row.as_ref().len());
    let width =
        |column: usize| rows.iter().map(|row| row.as_ref()[column].chars().count()).max().unwrap_or(0);
    (0..columns).map(width).collect()
}

/// Lays out a line of column names, and the rows below it, in aligned columns.
pub fn table_with_header<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    table(std::iter::once(header.map(String::from)).chain(rows))
}

/// A row of a table with two columns: a name and its value.
pub fn row(name: &str, value: impl ToString) -> [String; 2] {
    [name.into(), value.to_string()]
}
