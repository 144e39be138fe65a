"""The SQP and its QP. The solver sees costs and rows, and knows no barrier."""
