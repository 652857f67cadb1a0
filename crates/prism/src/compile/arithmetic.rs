//! The language's operators on typed nodes.
//!
//! An integer operation that fails, as by overflow, gives NaN. That must reach whatever uses it,
//! unless `&`, `|` or `? :` leaves that part out. The ranges show that most operations cannot fail,
//! and those cost nothing extra.

use super::{Graph, NodeId, Operation};
use crate::syntax::{INTEGER_LIMIT, Operator, Type};

#[derive(Clone, Copy, Debug)]
pub(super) struct Typed {
    pub node: NodeId,
    pub kind: Type,
    /// Whether an integer operation inside it may give NaN.
    pub may_fail: bool,
}

impl Typed {
    /// A value that cannot fail.
    pub fn new(node: NodeId, kind: Type) -> Self {
        Self {
            node,
            kind,
            may_fail: false,
        }
    }

    fn failing_if(self, may_fail: bool) -> Self {
        Self { may_fail, ..self }
    }
}

/// An integer if both are.
pub(super) fn common(left: Type, right: Type) -> Type {
    if left == right { left } else { Type::Double }
}

impl Graph {
    pub(super) fn literal(&mut self, kind: Type, value: f64) -> Typed {
        Typed::new(self.constant(value), kind)
    }

    /// An operation that passes on a NaN by itself.
    pub(super) fn arithmetic(
        &mut self,
        operation: Operation,
        [left, right]: [Typed; 2],
        kind: Type,
    ) -> Typed {
        let node = self.binary(operation, left.node, right.node);
        let is_exact = |ends: [f64; 2]| ends.iter().all(|end| end.abs() < INTEGER_LIMIT);
        // An integer is infinite only if the user has said so.
        let is_infinite = |node| self.value(node).is_some_and(f64::is_infinite);
        let stays_infinite = is_infinite(node)
            && [left, right]
                .iter()
                .any(|given| given.kind == Type::Int && is_infinite(given.node));
        if kind != Type::Int || stays_infinite || self.range(node).ends().is_some_and(is_exact) {
            return Typed::new(node, kind).failing_if(left.may_fail || right.may_fail);
        }
        Typed::new(self.binary(Operation::Checked, node, node), kind).failing_if(true)
    }

    /// `result`, unless `operand` has failed.
    fn failing_with(&mut self, result: Typed, operand: Typed) -> Typed {
        if !operand.may_fail {
            return result;
        }
        let node = self.binary(Operation::Unless, result.node, operand.node);
        Typed::new(node, result.kind).failing_if(true)
    }

    /// An operation that may hide a NaN.
    fn guarded(&mut self, operation: Operation, operands: [Typed; 2], kind: Type) -> Typed {
        let result = self.arithmetic(operation, operands, kind);
        operands
            .into_iter()
            .fold(result, |result, operand| self.failing_with(result, operand))
    }

    pub(super) fn select(&mut self, condition: Typed, then: Typed, otherwise: Typed) -> Typed {
        let operands = [condition.node, then.node, otherwise.node];
        let node = self.apply(Operation::Select, operands);
        let kind = common(then.kind, otherwise.kind);
        let chosen = Typed::new(node, kind).failing_if(then.may_fail || otherwise.may_fail);
        self.failing_with(chosen, condition)
    }

    pub(super) fn negate(&mut self, operand: Typed) -> Typed {
        let zero = self.literal(operand.kind, 0.0);
        self.arithmetic(Operation::Subtract, [zero, operand], operand.kind)
    }

    pub(super) fn not(&mut self, operand: Typed) -> Typed {
        let one = self.literal(Type::Bool, 1.0);
        self.arithmetic(Operation::Subtract, [one, operand], Type::Bool)
    }

    /// The operands have the types that the operator takes.
    pub(super) fn operate(&mut self, operator: Operator, left: Typed, right: Typed) -> Typed {
        let kind = common(left.kind, right.kind);
        let both = [left, right];
        let no = self.literal(Type::Bool, 0.0);
        let yes = self.literal(Type::Bool, 1.0);
        match operator {
            Operator::Plus => self.arithmetic(Operation::Add, both, kind),
            Operator::Minus => self.arithmetic(Operation::Subtract, both, kind),
            Operator::Times => self.arithmetic(Operation::Multiply, both, kind),
            Operator::Divide => self.arithmetic(Operation::Divide, both, Type::Double),
            Operator::Power if kind == Type::Int => {
                self.guarded(Operation::IntegerPower, both, kind)
            }
            Operator::Power => self.guarded(Operation::Power, both, kind),
            Operator::Less => self.guarded(Operation::Less, both, Type::Bool),
            Operator::AtMost => self.guarded(Operation::AtMost, both, Type::Bool),
            Operator::Greater => self.guarded(Operation::Less, [right, left], Type::Bool),
            Operator::AtLeast => self.guarded(Operation::AtMost, [right, left], Type::Bool),
            Operator::Equal | Operator::Iff => self.guarded(Operation::Equal, both, Type::Bool),
            Operator::Unequal => self.guarded(Operation::Unequal, both, Type::Bool),
            Operator::And => self.select(left, right, no),
            Operator::Or => self.select(left, yes, right),
            Operator::Implies => self.select(left, right, yes),
        }
    }
}
