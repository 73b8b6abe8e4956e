//! The moment that a date or a time in ISO 8601 stands for, so that its spellings can be compared.

/// The seconds since 1970 in UTC, and the nanoseconds beyond them.
pub(super) type Moment = (i64, u32);

/// Reads 2024-01-31, perhaps with a time such as T12:30 or " 12:30:00.5", and then perhaps with a zone such as Z or +01:00.
pub(super) fn moment_of(text: &str) -> Option<Moment> {
    let (date, time) = text.split_once(['T', ' ']).unwrap_or((text, "00:00"));
    let [year, month, day] = fields(date, '-')?[..] else { return None };
    if !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    let (clock, zone) = time.split_at(time.find(['Z', '+', '-']).unwrap_or(time.len()));
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, ""));
    let nanoseconds = format!("{fraction:0<9}").get(..9)?.parse().ok()?;
    let seconds = 86_400 * days_since_1970(year, month, day) + seconds_of(clock)? - seconds_east(zone)?;
    Some((seconds, nanoseconds))
}

fn fields(text: &str, separator: char) -> Option<Vec<i64>> {
    text.split(separator).map(|field| field.parse::<u16>().ok().map(i64::from)).collect()
}

fn seconds_of(clock: &str) -> Option<i64> {
    match fields(clock, ':')?[..] {
        [hours, minutes] => Some(3600 * hours + 60 * minutes),
        [hours, minutes, seconds] => Some(3600 * hours + 60 * minutes + seconds),
        _ => None,
    }
}

/// How far a zone is ahead of UTC. No zone counts as UTC.
fn seconds_east(zone: &str) -> Option<i64> {
    if zone.is_empty() || zone == "Z" {
        return Some(0);
    }
    let (sign, size) = zone.split_at(1);
    let seconds = match size.parse::<u16>() {
        Ok(digits) if size.len() == 4 => i64::from(digits / 100) * 3600 + i64::from(digits % 100) * 60,
        Ok(hours) => i64::from(hours) * 3600,
        Err(_) => seconds_of(size)?,
    };
    Some(if sign == "-" { -seconds } else { seconds })
}

/// Years are counted from March, so that a leap day comes last in its year.
fn days_since_1970(year: i64, month: i64, day: i64) -> i64 {
    const MARCH_OF_YEAR_0: i64 = -719_468;
    let years = year - i64::from(month < 3);
    let leap_days = years.div_euclid(4) - years.div_euclid(100) + years.div_euclid(400);
    // From March on, every five months have 153 days.
    let days_in_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    MARCH_OF_YEAR_0 + 365 * years + leap_days + days_in_year
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spellings_of_one_moment_agree() {
        assert_eq!(moment_of("1970-01-01"), Some((0, 0)));
        for text in
            ["2024-03-01", "2024-03-01T00:00Z", "2024-02-29 19:00:00.0-05:00", "2024-03-01T05:30:00+0530"]
        {
            assert_eq!(moment_of(text), Some((1_709_251_200, 0)), "{text}");
        }
        assert_eq!(moment_of("1900-02-28 23:59:59.25"), Some((-2_203_891_201, 250_000_000)));
        for text in ["", "7", "2024-13-01", "2024-01-01 noon", "a-b-c", "2024-01-01T00:00:00.é"] {
            assert_eq!(moment_of(text), None, "{text}");
        }
    }
}
