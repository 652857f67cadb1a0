//! Sums of money, as spreadsheets print them.

/// Not any word will do, since `20 MIO` and `20 ct` are not 20.
const CODES: &str = "USD EUR GBP CHF JPY CNY RMB INR CAD AUD NZD SEK NOK DKK ISK PLN CZK HUF RON \
    BGN RSD RUB UAH TRY BRL MXN ARS CLP COP PEN ZAR NGN KES GHS EGP MAD AED SAR QAR ILS KRW HKD \
    TWD SGD MYR THB IDR PHP VND PKR BDT LKR";
const ABBREVIATIONS: &str = "US$ CA$ AU$ NZ$ HK$ NT$ MX$ A$ C$ R$ S$ CN¥ JP¥ kr zł Kč Ft lei лв \
    руб р грн TL Fr SFr Rs Rp RM R euro euros 円 元 원";
const SIGNS: &str = "$£¥€₹₩₽₺₴₪₫₱₦₡₲₵₸₼₾฿৳￥￡＄￦";
const MINUSES: [char; 3] = ['-', '−', '–'];

/// A cell, parted into its number and what stands around it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Amount<'a> {
    pub digits: &'a str,
    pub currency: Option<&'a str>,
    pub is_negative: bool,
}

fn is_currency(word: &str) -> bool {
    let word = word.trim_end_matches('.');
    let is_sign = word.chars().count() == 1 && SIGNS.contains(word);
    let mut names = CODES.split(' ').chain(ABBREVIATIONS.split(' '));
    is_sign || names.any(|name| name.eq_ignore_ascii_case(word))
}

impl<'a> Amount<'a> {
    pub fn plain(text: &'a str) -> Self {
        Self {
            digits: text,
            currency: None,
            is_negative: false,
        }
    }

    /// Text that is no sum of money is left whole.
    pub fn of(text: &'a str) -> Self {
        Self::split(text).unwrap_or(Self::plain(text))
    }

    fn split(text: &'a str) -> Option<Self> {
        let is_padding = |letter: char| {
            letter.is_whitespace() || MINUSES.contains(&letter) || "()".contains(letter)
        };
        let Some(start) = text.find(|letter: char| letter.is_ascii_digit()) else {
            // The accounting format prints 0 as a dash.
            let currency = text.trim_matches(is_padding);
            let is_zero = text.matches(MINUSES).count() == 1 && is_currency(currency);
            return is_zero.then_some(Self {
                digits: "0",
                currency: Some(currency),
                is_negative: false,
            });
        };
        // The point is the number's in `$.50`, and the currency's in `Rs.50`.
        let lead = text[..start]
            .strip_suffix(['.', ','])
            .filter(|lead| !lead.ends_with(char::is_alphabetic));
        let start = lead.map_or(start, str::len);
        let end = text.rfind(|letter: char| letter.is_ascii_digit())? + 1;
        let before = &text[..start];
        let digits = &text[start..end];
        let after = &text[end..];
        // `20.–` is a round sum.
        let after = after
            .strip_prefix(['.', ','])
            .and_then(|rest| rest.strip_prefix(MINUSES))
            .map_or(after, |rest| rest.trim_start_matches(MINUSES));
        let currency = match (
            before.trim_matches(is_padding),
            after.trim_matches(is_padding),
        ) {
            ("", "") => None,
            (word, "") | ("", word) if is_currency(word) => Some(word),
            (sign, code) if is_currency(sign) && is_currency(code) => Some(code),
            _ => return None,
        };
        let is_negative = [before, after]
            .iter()
            .any(|side| side.contains(MINUSES) || side.contains(['(', ')']));
        Some(Self {
            digits,
            currency,
            is_negative,
        })
    }
}
