"""The linear algebra of CVXOPT's steps, which uses the structure of our programs."""
