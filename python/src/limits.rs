//! The keywords that limit a reduction.

use std::time::Duration;

use mlcc::Limits;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub fn limits(
    interactions: Option<i64>,
    size: Option<i64>,
    memory: Option<i64>,
    time: Option<f64>,
) -> PyResult<Limits> {
    if let Some(seconds) = time.filter(|seconds| seconds.is_nan() || *seconds < 0.0) {
        let cause = format!("time must be at least 0, not {seconds}");
        return Err(PyValueError::new_err(cause));
    }
    let mut limits = Limits::default();
    limits.interactions = at_least(0, "interactions", interactions)?;
    limits.size = at_least(0, "size", size)?;
    limits.memory = at_least(0, "memory", memory)?;
    // A time that no `Duration` holds, such as `math.inf`, is no limit.
    limits.time = time.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    Ok(limits)
}

/// The value of a keyword, unless it is less than `least`.
pub fn at_least(least: u32, keyword: &str, value: Option<i64>) -> PyResult<Option<u64>> {
    match value {
        Some(value) if value < least.into() => Err(PyValueError::new_err(format!(
            "{keyword} must be at least {least}, not {value}"
        ))),
        _ => Ok(value.map(i64::unsigned_abs)),
    }
}
