from gpudec.analysis.distances.codewords import light_codewords as light_codewords
