//! Numbers that the engine cannot read, and decimal arithmetic that it gives up on.

use oxrdf::{Literal, Term, vocab::xsd};
use oxsdatatypes::{Decimal, Double, Float};
use spareval::ExpressionTerm::{self, *};

/// A [`Decimal`] counts in steps of 10⁻¹⁸.
const DIGITS: usize = 18;
const ONE: u128 = 10_u128.pow(DIGITS as u32);

/// The value of a term in an expression. The engine cannot read some numbers: JSON-LD spells 2.5 under a decimal term
/// as `2.5E0`, and other numbers have too many digits. Such a number is cut to a decimal of the engine, or else becomes
/// a double.
pub fn value_of(term: Term) -> ExpressionTerm {
    let value = term.into();
    let OtherTypedLiteral { value: text, datatype } = &value else { return value };
    let is_number = *datatype == xsd::DECIMAL
        || (*datatype == xsd::INTEGER && (text.contains('E') || !text.contains('.')));
    let Some(number) =
        is_number.then(|| text.parse().ok()).flatten().filter(|number: &f64| number.is_finite())
    else {
        return value;
    };
    let plain = if text.contains(['e', 'E']) { number.to_string() } else { text.clone() };
    let end = plain.find('.').map_or(plain.len(), |point| plain.len().min(point + 1 + DIGITS));
    plain[..end].parse().map_or(DoubleLiteral(number.into()), DecimalLiteral)
}

/// Spells a constant of a query so that it has the value that the same literal has when it is stored.
pub fn make_readable(constant: &mut Literal) {
    if matches!(Term::from(constant.clone()).into(), OtherTypedLiteral { .. })
        && let Term::Literal(nearest) = value_of(constant.clone().into()).into()
    {
        *constant = nearest;
    }
}

/// Two numbers, promoted to the same type.
pub enum Pair {
    Decimals(Decimal, Decimal),
    Floats(Float, Float),
    Doubles(Double, Double),
}

impl Pair {
    pub fn of(left: &ExpressionTerm, right: &ExpressionTerm) -> Option<Self> {
        let decimal = |term: &_| match *term {
            IntegerLiteral(number) => Some(Decimal::from(number)),
            DecimalLiteral(number) => Some(number),
            _ => None,
        };
        let float = |term: &_| {
            if let FloatLiteral(number) = *term { Some(number) } else { decimal(term).map(Float::from) }
        };
        let double = |term: &_| match *term {
            DoubleLiteral(number) => Some(number),
            FloatLiteral(number) => Some(number.into()),
            _ => decimal(term).map(Double::from),
        };
        (|| Some(Self::Decimals(decimal(left)?, decimal(right)?)))()
            .or_else(|| Some(Self::Floats(float(left)?, float(right)?)))
            .or_else(|| Some(Self::Doubles(double(left)?, double(right)?)))
    }
}

/// Applies `operation` to two decimals, as unsigned counts of 10⁻¹⁸, and gives the result its sign.
fn by_steps(
    left: Decimal,
    right: Decimal,
    operation: fn(u128, u128) -> Option<u128>,
) -> Option<ExpressionTerm> {
    let [left, right] = [left, right].map(|number| i128::from_be_bytes(number.to_be_bytes()));
    let steps = i128::try_from(operation(left.unsigned_abs(), right.unsigned_abs())?).ok()?;
    Some(DecimalLiteral(Decimal::from_be_bytes((steps * left.signum() * right.signum()).to_be_bytes())))
}

fn product(left: u128, right: u128) -> Option<u128> {
    let (whole, fraction) = (left / ONE, left % ONE);
    whole
        .checked_mul(right)?
        .checked_add(fraction * (right / ONE))?
        .checked_add(fraction * (right % ONE) / ONE)
}

/// Long division, a digit at a time.
fn quotient(left: u128, right: u128) -> Option<u128> {
    let next = |(digits, rest): (u128, u128), _| {
        let rest = rest.checked_mul(10)?;
        Some((digits.checked_mul(10)?.checked_add(rest / right)?, rest % right))
    };
    Some((0..DIGITS).try_fold((left.checked_div(right)?, left % right), next)?.0)
}

fn operands(arguments: &[Term]) -> Option<[ExpressionTerm; 2]> {
    Some([arguments.first()?, arguments.get(1)?].map(|term| term.clone().into()))
}

/// The operator `*`. A decimal result is truncated to 18 fractional digits.
pub fn multiply(arguments: &[Term]) -> Option<Term> {
    let result = match operands(arguments)? {
        [IntegerLiteral(left), IntegerLiteral(right)] if let Some(whole) = left.checked_mul(right) => {
            IntegerLiteral(whole)
        }
        [left, right] => match Pair::of(&left, &right)? {
            Pair::Decimals(left, right) => by_steps(left, right, product)?,
            Pair::Floats(left, right) => FloatLiteral(left * right),
            Pair::Doubles(left, right) => DoubleLiteral(left * right),
        },
    };
    Some(result.into())
}

/// The operator `/`. A decimal result is truncated to 18 fractional digits.
pub fn divide(arguments: &[Term]) -> Option<Term> {
    let [left, right] = operands(arguments)?;
    let result = match Pair::of(&left, &right)? {
        Pair::Decimals(left, right) => by_steps(left, right, quotient)?,
        Pair::Floats(left, right) => FloatLiteral(left / right),
        Pair::Doubles(left, right) => DoubleLiteral(left / right),
    };
    Some(result.into())
}
