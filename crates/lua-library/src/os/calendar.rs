//! Dates in UTC, and C's `strftime` in the C locale.
//!
//! Lua's years span 32 bits, far more than the crates for dates allow, and no zone is needed.

use std::io::Write;

const DAY: i64 = 24 * 60 * 60;
/// The calendar repeats every 400 years.
const DAYS_IN_ERA: i64 = 146_097;
/// From 0000-03-01 to 1970-01-01. A year that starts in March has its leap day last.
const DAYS_TO_EPOCH: i64 = 719_468;

const WEEKDAYS: [&str; 7] = [
    "Sunday",
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
];
const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

/// A moment. Months and days count from 1.
#[derive(Clone, Copy, Debug)]
pub struct Date {
    pub year: i64,
    pub month: i64,
    pub day: i64,
    pub hour: i64,
    pub minute: i64,
    pub second: i64,
}

impl Date {
    /// The date `time` seconds after 1970 began, if C could hold its year.
    pub fn at(time: i64) -> Option<Self> {
        let (days, seconds) = (time.div_euclid(DAY) + DAYS_TO_EPOCH, time.rem_euclid(DAY));
        let (era, in_era) = (days.div_euclid(DAYS_IN_ERA), days.rem_euclid(DAYS_IN_ERA));
        let years = (in_era - in_era / 1460 + in_era / 36_524 - in_era / 146_096) / 365;
        let in_year = in_era - days_in_years(years);
        let months = (5 * in_year + 2) / 153;
        let year = era * 400 + years + i64::from(months >= 10);
        i32::try_from(year - 1900).ok()?;
        Some(Self {
            year,
            month: (months + 2) % 12 + 1,
            day: in_year - days_in_months(months) + 1,
            hour: seconds / 3600,
            minute: seconds / 60 % 60,
            second: seconds % 60,
        })
    }

    /// Seconds since 1970. A field that is out of its range carries into the others.
    pub fn time(&self) -> i64 {
        self.days() * DAY + self.hour * 3600 + self.minute * 60 + self.second
    }

    /// Counting from 0, which is Sunday.
    pub fn weekday(&self) -> i64 {
        (self.days() + 4).rem_euclid(7)
    }

    /// Counting from 0.
    pub fn day_of_year(&self) -> i64 {
        self.days()
            - Self {
                month: 1,
                day: 1,
                ..*self
            }
            .days()
    }

    fn days(&self) -> i64 {
        let months = self.year * 12 + self.month - 3;
        let year = months.div_euclid(12);
        let in_era = days_in_years(year.rem_euclid(400)) + days_in_months(months.rem_euclid(12));
        year.div_euclid(400) * DAYS_IN_ERA + in_era + self.day - 1 - DAYS_TO_EPOCH
    }

    /// The year and week of ISO 8601, in which a week belongs to the year of its Thursday.
    fn iso_week(&self) -> (i64, i64) {
        let to_thursday = 3 - (self.weekday() + 6) % 7;
        let thursday = |year| {
            let first = Self {
                year,
                month: 1,
                day: 1,
                ..*self
            };
            self.days() + to_thursday - first.days()
        };
        let is_past = |year| i64::from(thursday(year) >= 0);
        let year = self.year - 1 + is_past(self.year) + is_past(self.year + 1);
        (year, thursday(year) / 7 + 1)
    }

    /// Writes the conversion that starts `format`, after its `%`, and gives its length.
    pub fn convert(&self, out: &mut Vec<u8>, format: &[u8], zone: &str) -> Option<usize> {
        let (letter, length) = match *format {
            [b'E', letter, ..] if b"cCxXyY".contains(&letter) => (letter, 2),
            [b'O', letter, ..] if b"deHImMSuUVwWy".contains(&letter) => (letter, 2),
            _ => (*format.first()?, 1),
        };
        let weekday = WEEKDAYS[self.weekday() as usize];
        let month = MONTHS[self.month as usize - 1];
        let weeks_since =
            |weekday| (self.day_of_year() + 7 - (self.weekday() + 7 - weekday) % 7) / 7;
        let mut parts = |format: &str| {
            for byte in format.bytes() {
                if !byte.is_ascii_alphabetic() || self.convert(out, &[byte], zone).is_none() {
                    out.push(byte);
                }
            }
            Ok(())
        };
        let written = match letter {
            b'c' => parts("a b e T Y"),
            b'D' | b'x' => parts("m/d/y"),
            b'F' => parts("Y-m-d"),
            b'r' => parts("I:M:S p"),
            b'R' => parts("H:M"),
            b'T' | b'X' => parts("H:M:S"),
            b'n' => parts("\n"),
            b't' => parts("\t"),
            b'z' => parts("+0000"),
            b'%' => parts("%"),
            b'a' => write!(out, "{weekday:.3}"),
            b'A' => write!(out, "{weekday}"),
            b'b' | b'h' => write!(out, "{month:.3}"),
            b'B' => write!(out, "{month}"),
            b'C' => write!(out, "{}", self.year.div_euclid(100)),
            b'd' => write!(out, "{:02}", self.day),
            b'e' => write!(out, "{:2}", self.day),
            b'g' => write!(out, "{:02}", self.iso_week().0.rem_euclid(100)),
            b'G' => write!(out, "{}", self.iso_week().0),
            b'H' => write!(out, "{:02}", self.hour),
            b'I' => write!(out, "{:02}", (self.hour + 11) % 12 + 1),
            b'j' => write!(out, "{:03}", self.day_of_year() + 1),
            b'm' => write!(out, "{:02}", self.month),
            b'M' => write!(out, "{:02}", self.minute),
            b'p' => write!(out, "{}", if self.hour < 12 { "AM" } else { "PM" }),
            b'S' => write!(out, "{:02}", self.second),
            b'u' => write!(out, "{}", (self.weekday() + 6) % 7 + 1),
            b'U' => write!(out, "{:02}", weeks_since(0)),
            b'V' => write!(out, "{:02}", self.iso_week().1),
            b'w' => write!(out, "{}", self.weekday()),
            b'W' => write!(out, "{:02}", weeks_since(1)),
            b'y' => write!(out, "{:02}", self.year.rem_euclid(100)),
            b'Y' => write!(out, "{}", self.year),
            b'Z' => write!(out, "{zone}"),
            _ => return None,
        };
        written.ok().map(|()| length)
    }
}

/// The days in an era's first `years`.
fn days_in_years(years: i64) -> i64 {
    years * 365 + years / 4 - years / 100
}

/// The days in the first `months` from March.
fn days_in_months(months: i64) -> i64 {
    (153 * months + 2) / 5
}
