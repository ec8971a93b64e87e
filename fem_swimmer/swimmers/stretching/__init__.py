"""The paper's swimmer: a driven arm, and a tail that stretches. See docs/model.md."""
