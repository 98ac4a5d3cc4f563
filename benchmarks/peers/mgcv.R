# Arguments: folder, family, spline basis, its size in main terms and in pairs, the number of inputs,
# then categorical positions from 0. Reads the doubles in X, y and pairs, fits the rows that have a
# y, writes the components at all rows, and prints the fit's seconds.
suppressMessages(library(mgcv))

arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
family <- get(arguments[2])()
spline <- arguments[3]
sizes <- as.integer(arguments[-(1:3)])
main_size <- sizes[1]
pair_size <- sizes[2]
p <- sizes[3]

read_doubles <- function(name) {
  path <- file.path(folder, name)
  readBin(path, "double", file.size(path) / 8)
}
rows <- as.data.frame(matrix(read_doubles("X"), ncol = p, byrow = TRUE))
y <- read_doubles("y")
n <- length(y)
pairs <- asplit(matrix(read_doubles("pairs") + 1, nrow = 2), 2)

inputs <- names(rows)
n_distinct <- sapply(rows[1:n, ], function(x) length(unique(x)))
# A spline needs three values.
is_factor <- 1:p %in% (sizes[-(1:3)] + 1) | n_distinct < 3
for (j in which(is_factor)) rows[[j]] <- factor(rows[[j]])
train <- rows[1:n, ]
train$y <- y
basis <- ifelse(is_factor, "re", spline)

main_term <- function(j, k) {
  sprintf("s(%s, bs = '%s', k = %d)", inputs[j], basis[j], min(k, n_distinct[j]))
}
pair_term <- function(u) {
  k <- pmin(pair_size, n_distinct[u])
  sprintf(
    "ti(%s, %s, bs = c('%s', '%s'), k = c(%d, %d))",
    inputs[u[1]], inputs[u[2]], basis[u[1]], basis[u[2]], k[1], k[2]
  )
}

start <- proc.time()[["elapsed"]]
terms <- c(sapply(1:p, main_term, k = main_size), sapply(pairs, pair_term))
model <- bam(reformulate(terms, "y"), family = family, data = train)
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
