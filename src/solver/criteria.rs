//! Degrees of freedom, AIC and BIC.

use super::method::{Freedom, Method};
use crate::error::{Result, require};
use crate::problem::Primal;
use crate::{Fit, Kind, Loss, Problem, Settings, Warning};

/// The degrees of freedom, the AIC and the BIC of a fit. [`Problem::criteria`] returns them.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Criteria {
    /// The degrees of freedom: the trace of the derivative of the fitted means in y, which counts the unpenalised terms too.
    pub df: f64,
    /// The standard error of `df`, which is estimated for a large completion or multi-response fit; `None` if it is exact.
    pub df_standard_error: Option<f64>,
    /// Akaike's criterion, D + 2·df. D is n·ln(RSS/n) for least squares, with n the total weight, and the deviance for
    /// the logistic and the Poisson loss. Other losses have no likelihood, and give `None`.
    pub aic: Option<f64>,
    /// The Bayesian criterion, D + ln(n)·df, with D and n as for [`aic`](Self::aic). It is `None` whenever `aic` is.
    pub bic: Option<f64>,
}

impl<K: Kind> Problem<K> {
    /// The degrees of freedom, the AIC and the BIC of a fit of this problem that has converged and is not relaxed.
    ///
    /// ```
    /// # use rankpath::{Problem, Settings};
    /// // y observes the diagonal of B, and the solution is diag(2 − λ, 1 − λ)₊.
    /// let x = vec![1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
    /// let problem = Problem::from_row_major(x, (2, 2), &[2.0, 1.0])?;
    /// let settings = Settings::default();
    /// let criteria = problem.criteria(&problem.fit(1.5, &settings)?, &settings)?;
    /// assert!((criteria.df - 1.0).abs() < 1e-6);
    /// # Ok::<(), rankpath::Error>(())
    /// ```
    #[inline(never)]
    pub fn criteria(&self, fit: &Fit<K>, settings: &Settings) -> Result<Criteria> {
        let is_solution = fit.converged() && fit.relaxed_from.is_none() && fit.lambda >= 0.0;
        require(is_solution, "lambda", fit.lambda, "that of a converged fit which is not relaxed")?;
        settings.stop_if_cancelled()?;
        if let Some(reduced) = self.reduced() {
            return reduced.criteria(fit, settings);
        }
        let primal = self.primal_of(fit)?;
        let Freedom { value, standard_error } = K::Method::freedom(self, &primal, fit.lambda, settings)?;
        let df = value + K::centred_parameters(self) as f64;
        let n = self.total_weight();
        let misfit = misfit(self, &primal, n).filter(|misfit| misfit.is_finite());
        let aic = misfit.map(|misfit| misfit + 2.0 * df);
        let bic = misfit.map(|misfit| misfit + n.ln() * df);
        Ok(Criteria { df, df_standard_error: standard_error, aic, bic })
    }

    /// What a user should know before choosing among the fits that have these criteria.
    pub fn warning_on_criteria<'a>(
        &self,
        criteria: impl IntoIterator<Item = &'a Criteria>,
    ) -> Option<Warning> {
        let criteria: Vec<&Criteria> = criteria.into_iter().collect();
        let df_at_minimum = |criterion: fn(&Criteria) -> Option<f64>| {
            let values = criteria.iter().filter_map(|of_fit| Some((criterion(of_fit)?, of_fit.df)));
            values.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, df)| df)
        };
        let df = df_at_minimum(|of_fit| of_fit.aic).max(df_at_minimum(|of_fit| of_fit.bic));
        (df > self.total_weight() / 2.0).then_some(Warning::CriteriaUnreliable)
    }
}

/// The D of [`Criteria::aic`], for the total weight `n`; or `None` if the loss has no likelihood.
fn misfit<K: Kind>(problem: &Problem<K>, primal: &Primal<K::Matrix>, n: f64) -> Option<f64> {
    match problem.definition.named_loss {
        Some(Loss::LeastSquares) => Some(n * (problem.residual_norm(primal).powi(2) / n).ln()),
        Some(Loss::Logistic | Loss::Poisson) => {
            let deviance = |i: usize| 2.0 * problem.terms.fenchel_gap(i, primal.fitted[i], 0.0);
            Some((0..problem.terms.samples).map(deviance).sum())
        }
        Some(Loss::Huber { .. }) | None => None,
    }
}
