//! A problem as the caller states it, and the methods that state it.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::loss::check_consistency;
use super::{
    Form, Loss, LossFunction, MAGNITUDES, Naming, Problem, Regression, SampleLayout, Scales, Unpenalised,
    check_values,
};
use crate::error::{Error, Result, require};
use crate::shared::Shared;

/// A problem as the caller states it. It holds every value of y, those of weight 0 included.
#[derive(Clone)]
pub(crate) struct Definition<K: Form = Regression> {
    pub data: K::Data,
    pub y: Vec<f64>,
    pub weights: Vec<f64>,
    pub unpenalised: Unpenalised,
    pub loss: Shared<dyn LossFunction>,
    /// Which built-in loss `loss` is, or `None` for a custom one.
    pub named_loss: Option<Loss>,
    /// What X has been divided by, each time that it was standardized.
    pub scales: Vec<Scales>,
    pub naming: Arc<Naming>,
}

impl<K: Form> Definition<K> {
    /// A definition with equal weights and no intercept.
    pub fn new(data: K::Data, y: Vec<f64>, loss: Loss) -> Self {
        Self {
            data,
            weights: vec![1.0; y.len()],
            y,
            unpenalised: Unpenalised::default(),
            loss: Shared::new(loss.function()),
            named_loss: Some(loss),
            scales: Vec::new(),
            naming: Arc::default(),
        }
    }

    /// Where each value of y stands.
    #[inline]
    pub fn layout(&self) -> SampleLayout<'_> {
        K::layout(&self.data)
    }

    pub fn with_loss(self, loss: Loss) -> Self {
        Self { loss: Shared::new(loss.function()), named_loss: Some(loss), ..self }
    }

    /// A copy in which these values of y have the weight 0.
    pub fn without(&self, values: &[usize]) -> Self {
        let mut rest = self.clone();
        for &i in values {
            rest.weights[i] = 0.0;
        }
        rest
    }

    /// Gives each value of y the weight of its sample. A gap gets the weight 0.
    pub fn with_weights(self, weights: &[f64]) -> Result<Self> {
        let per_sample = self.layout().values_per_sample();
        check_values("the weights", "the largest weight", weights, self.y.len() / per_sample)?;
        let weight_of = |i: usize| if self.layout().is_gap(i) { 0.0 } else { weights[i / per_sample] };
        Ok(Self { weights: (0..self.y.len()).map(weight_of).collect(), ..self })
    }

    /// Whether a value is fitted: it has some weight, and is not in a standardized column that never varies.
    pub fn is_active(&self, value: usize) -> bool {
        self.weights[value] > 0.0 && self.layout().column_units(value).is_none_or(|units| units.scale > 0.0)
    }

    /// The indices of the values that are fitted.
    pub fn active(&self) -> Vec<usize> {
        (0..self.y.len()).filter(|&i| self.is_active(i)).collect()
    }

    /// Checks the definition, and gives it the scaling that follows from all its data.
    pub fn settled(self) -> Result<Self> {
        self.check()?;
        K::with_scaling(self)
    }

    /// Refuses a loss, a y, a ridge, covariates or weights that cannot be fitted.
    pub fn check(&self) -> Result<()> {
        if let Some(loss) = self.named_loss {
            loss.check()?;
        }
        check_values("y", "the largest value of y", &self.y, self.y.len())?;
        self.check_ridge_and_covariates()?;
        self.check_weights_and_responses()
    }

    fn check_ridge_and_covariates(&self) -> Result<()> {
        let ridge = self.unpenalised.effect_ridge;
        let is_usable = ridge == 0.0 || MAGNITUDES.contains(&ridge);
        require(is_usable, "the effects' ridge", ridge, "0, or from 1e-30 to 1e30")?;
        let samples = self.y.len() / self.layout().values_per_sample();
        for column in self.unpenalised.covariates.iter() {
            check_values("the covariates", "the largest value of a covariate", column, samples)?;
        }
        Ok(())
    }

    /// Refuses a negative weight, a y of positive weight that the loss is not defined for, and weights that are all 0.
    fn check_weights_and_responses(&self) -> Result<()> {
        for (i, (&y, &weight)) in self.y.iter().zip(&self.weights).enumerate() {
            let sample = i / self.layout().values_per_sample();
            if weight < 0.0 {
                return Err(Error::OutOfRange {
                    variable: "a weight",
                    sample,
                    value: weight,
                    expected: "0 or more",
                });
            }
            if weight > 0.0
                && let Err(expected) = self.loss.check_response(y)
            {
                return Err(Error::OutOfRange { variable: "y", sample, value: y, expected });
            }
        }
        if self.weights.iter().any(|&weight| weight > 0.0) {
            Ok(())
        } else {
            Err(Error::Shape("there is no data: every weight is 0".into()))
        }
    }
}

/// Tries the methods of a custom loss against each other, at those values of y that it accepts.
pub(crate) fn check_loss_on(loss: &dyn LossFunction, y: &[f64]) -> Result<()> {
    let valid: Vec<f64> = y.iter().copied().filter(|&y| loss.check_response(y).is_ok()).collect();
    check_consistency(loss, &valid)
}

impl<K: Form> Problem<K> {
    /// Returns this problem with another loss.
    ///
    /// Superseded by [`Spec::with_loss`](crate::Spec::with_loss).
    pub fn with_loss(self, loss: Loss) -> Result<Self> {
        if Some(loss) == self.definition.named_loss {
            return Ok(self);
        }
        Self::assemble(self.definition.with_loss(loss))
    }

    /// Returns this problem with a loss of your own, whose methods are first tried against each other.
    ///
    /// Superseded by [`Spec::with_custom_loss`](crate::Spec::with_custom_loss).
    pub fn with_custom_loss(self, loss: impl LossFunction + 'static) -> Result<Self> {
        check_loss_on(&loss, &self.definition.y)?;
        let loss = Shared::<dyn LossFunction>::new(Arc::new(loss));
        Self::assemble(Definition { loss, named_loss: None, ..self.definition })
    }

    /// Returns this problem with or without an unpenalised intercept.
    ///
    /// Superseded by [`Spec::with_intercept`](crate::Spec::with_intercept).
    pub fn with_intercept(self, intercept: bool) -> Result<Self> {
        if intercept == self.has_intercept() {
            return Ok(self);
        }
        let unpenalised = Unpenalised { has_intercept: intercept, ..self.definition.unpenalised };
        Self::assemble(Definition { unpenalised, ..self.definition })
    }

    /// Returns this problem with unpenalised covariates, a row for each sample. They may be on any scale. One that is
    /// collinear with the intercept, the effects and those before it gets the coefficient 0. Each of several responses has
    /// separate coefficients.
    ///
    /// Superseded by [`Data::with_covariates`](crate::Data::with_covariates).
    pub fn with_covariates(mut self, covariates: &DMatrix<f64>) -> Result<Self> {
        let columns = covariates.column_iter().map(|column| column.iter().copied().collect());
        self.definition.unpenalised.covariates = Arc::new(columns.collect());
        Arc::make_mut(&mut self.definition.naming).covariates.clear();
        Self::assemble(self.definition)
    }

    /// Returns this problem with each sample's loss multiplied by its weight. A weight of 0 leaves the
    /// sample out, and a whole one repeats it.
    ///
    /// Superseded by [`Data::with_weights`](crate::Data::with_weights).
    pub fn with_weights(self, weights: &[f64]) -> Result<Self> {
        Self::assemble(self.definition.with_weights(weights)?)
    }
}
