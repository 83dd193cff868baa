"""Phrase-based decoding: a beam search and an exact search over the same translation options.

docs/research/search-walkthrough.md follows one sentence through these modules,
which are listed in that order.

search_model          the model's machines and weights, as kernels take them
source                the input lattice
translation_options   every translation of every source span, with its costs
phrase_lookup         finding those in the phrase table
option_pruning        leaving out those that the beam would hardly reach
reordering_scores     their orientation scores, and the sentence's pairwise order costs
constraint_automaton  a constraint on the output
decoder               the choice between the two searches
future_cost           the estimated cost of the untranslated words
cube_pruning          the beam search: stacks, cube pruning and recombination
sorting               its heap and its sort
search_graph          the hypotheses that it leaves, their best path and their n-best list
exact                 the exact search, by composition in OpenFst
features              the words and the feature values of a path
"""
