# Arguments: folder, training rows, fresh rows, inputs, then categorical positions from 0.
# Reads the doubles in X and y, writes the components at all rows, prints the fit's seconds.
suppressMessages(library(mgcv))

arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
sizes <- as.integer(arguments[-1])
n <- sizes[1]
n_all <- n + sizes[2]
p <- sizes[3]

X <- matrix(readBin(file.path(folder, "X"), "double", n_all * p), ncol = p, byrow = TRUE)
rows <- as.data.frame(X)
for (j in sizes[-(1:3)] + 1) rows[[j]] <- factor(rows[[j]])
train <- rows[1:n, ]
train$y <- readBin(file.path(folder, "y"), "double", n)

inputs <- names(rows)
pairs <- combn(p, 2, simplify = FALSE)
is_factor <- sapply(rows, is.factor)
n_distinct <- sapply(train[inputs], function(x) length(unique(x)))
basis <- ifelse(is_factor, "re", "cr")

main_term <- function(j, k) {
  sprintf("s(%s, bs = '%s', k = %d)", inputs[j], basis[j], min(k, n_distinct[j]))
}
pair_term <- function(u) {
  k <- pmin(6, n_distinct[u])
  sprintf(
    "ti(%s, %s, bs = c('%s', '%s'), k = c(%d, %d))",
    inputs[u[1]], inputs[u[2]], basis[u[1]], basis[u[2]], k[1], k[2]
  )
}

start <- proc.time()[["elapsed"]]
# mgcv needs fewer coefficients than rows.
main_size <- max(5, min(40, (n - 25 * length(pairs)) %/% p - 1))
terms <- c(sapply(1:p, main_term, k = main_size), sapply(pairs, pair_term))
model <- bam(reformulate(terms, "y"), data = train)
fitted_terms <- predict(model, train, type = "terms")

# ti() is orthogonal to the main effects only for independent inputs.
projections <- lapply(seq_along(pairs), function(i) {
  train$pair <- fitted_terms[, p + i]
  bam(reformulate(sapply(pairs[[i]], main_term, k = 10), "pair"), data = train)
})
cat(proc.time()[["elapsed"]] - start)

components <- predict(model, rows, type = "terms")
for (i in seq_along(pairs)) {
  moved <- predict(projections[[i]], rows, type = "terms")
  components[, pairs[[i]]] <- components[, pairs[[i]]] + moved
  components[, p + i] <- components[, p + i] - rowSums(moved)
}
centred <- sweep(components, 2, colMeans(components[1:n, ]))
writeBin(as.vector(centred), file.path(folder, "components"))
