"""Classifiers: learners over sparse features, and the models of labelled text."""
