"""What the papers' methods share: one integer programme, and one step-by-step placement."""
