//! Writes the tables of docs/completion.md and docs/multi-response.md.
//!
//! `cargo run --example make_tables [FOLDER]`

use std::error::Error;
use std::fmt::Write;
use std::path::PathBuf;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use rankpath::DMatrix;

fn gaussian(rng: &mut ChaCha8Rng, rows: usize, cols: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, cols, |_, _| StandardNormal.sample(rng))
}

/// A third of the ratings of 60 films by 300 users, and by 3 more: a level for each user and film, tastes of
/// rank 3, and noise.
fn ratings(rng: &mut ChaCha8Rng) -> Result<[String; 2], Box<dyn Error>> {
    let users = gaussian(rng, 303, 1);
    let films = gaussian(rng, 60, 1);
    let rest: DMatrix<f64> =
        0.4 * gaussian(rng, 303, 3) * gaussian(rng, 3, 60) + 0.3 * gaussian(rng, 303, 60);
    let mut known = String::from("user,film,rating\n");
    let mut newcomers = known.clone();
    for user in 0..rest.nrows() {
        let table = if user < 300 { &mut known } else { &mut newcomers };
        for film in 0..rest.ncols() {
            if rng.random_bool(1.0 / 3.0) {
                let rating = 3.5 + 0.4 * users[user] + 0.4 * films[film] + rest[(user, film)];
                writeln!(table, "u{},f{},{rating:.1}", user + 1, film + 1)?;
            }
        }
    }
    Ok([known, newcomers])
}

/// 200 plots, and 5 more without yields. Six crops respond to 12 measures of the soil through a B of
/// rank 2, and one yield in twenty is missing.
fn plots(rng: &mut ChaCha8Rng) -> Result<[String; 2], Box<dyn Error>> {
    let soil = gaussian(rng, 205, 12);
    let yields =
        (0.3 * &soil * gaussian(rng, 12, 2) * gaussian(rng, 2, 6) + gaussian(rng, 205, 6)).add_scalar(10.0);
    let header: String = (1..=12).map(|j| format!(",soil{j}")).collect();
    let mut known = format!("plot{header},wheat,rye,oats,barley,maize,beans\n");
    let mut new = format!("plot{header}\n");
    for plot in 0..205 {
        let has_yields = plot < 200;
        let table = if has_yields { &mut known } else { &mut new };
        write!(table, "p{}", plot + 1)?;
        for value in soil.row(plot).iter() {
            write!(table, ",{value:.3}")?;
        }
        if has_yields {
            for value in yields.row(plot).iter() {
                if rng.random_bool(0.05) {
                    write!(table, ",NA")?;
                } else {
                    write!(table, ",{value:.2}")?;
                }
            }
        }
        table.push('\n');
    }
    Ok([known, new])
}

/// Sales in 40 regions over 24 years: a level for each region and year, trends of rank 2, −3 times the price, and noise. A policy
/// lowers them by 5 in the first 8 regions from 2019 on, and `untreated` is empty there. Each region's years fall into four blocks of six,
/// and each block gets one of five folds.
fn panel(rng: &mut ChaCha8Rng) -> Result<String, Box<dyn Error>> {
    let regions = gaussian(rng, 40, 1);
    let years = gaussian(rng, 24, 1);
    let loadings = gaussian(rng, 40, 2);
    let prices = gaussian(rng, 40, 24);
    let noise = gaussian(rng, 40, 24);
    let mut table = String::from("region,year,price,fold,sales,untreated\n");
    for (region, year) in (0..40 * 24).map(|k| (k / 24, k % 24)) {
        let time = year as f64;
        let price = 10.0 + prices[(region, year)];
        let trend =
            loadings[(region, 0)] * (time - 12.0) / 3.0 + 2.0 * loadings[(region, 1)] * (time / 3.0).sin();
        let untreated = 100.0 + 10.0 * regions[region] + 3.0 * years[year] + trend - 3.0 * price
            + 0.5 * noise[(region, year)];
        let fold = (region + year / 6) % 5 + 1;
        write!(table, "r{},{},{price:.2},{fold}", region + 1, 2001 + year)?;
        let is_treated = region < 8 && year >= 18;
        if is_treated {
            writeln!(table, ",{:.1},", untreated - 5.0)?;
        } else {
            writeln!(table, ",{untreated:.1},{untreated:.1}")?;
        }
    }
    Ok(table)
}

/// 300 birds of three kinds, with columns in their own units and types. One cell in seven is missing.
fn birds(rng: &mut ChaCha8Rng) -> Result<String, Box<dyn Error>> {
    let sizes = gaussian(rng, 300, 1);
    let noise = gaussian(rng, 300, 4);
    let mut table = String::from("ring,kind,grams,wing_cm,bill_mm,adult\n");
    for bird in 0..300 {
        let kind = rng.random_range(0..3);
        let size = sizes[bird];
        let cells = [
            ["gull", "tern", "skua"][kind].into(),
            format!("{:.0}", [420.0, 260.0, 600.0][kind] + 45.0 * size + 15.0 * noise[(bird, 0)]),
            format!("{:.1}", [33.0, 29.0, 34.0][kind] + 1.5 * size + 0.5 * noise[(bird, 1)]),
            format!("{:.1}", [38.0, 46.0, 33.0][kind] + 2.0 * size + noise[(bird, 2)]),
            if size + 0.3 * noise[(bird, 3)] > 0.0 { "yes" } else { "no" }.into(),
        ];
        let cells = cells.map(|cell| if rng.random_bool(1.0 / 7.0) { String::new() } else { cell });
        writeln!(table, "b{},{}", bird + 1, cells.join(","))?;
    }
    Ok(table)
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).unwrap_or(".".into()));
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let [known_users, new_users] = ratings(rng)?;
    let [known_plots, new_plots] = plots(rng)?;
    let tables = [
        ("ratings.csv", known_users),
        ("newcomers.csv", new_users),
        ("plots.csv", known_plots),
        ("new-plots.csv", new_plots),
        ("panel.csv", panel(rng)?),
        ("birds.csv", birds(rng)?),
    ];
    for (name, table) in tables {
        std::fs::write(folder.join(name), table)?;
        println!("Wrote {name}");
    }
    Ok(())
}
