# Static programs start sooner and take less memory, and hundreds run at once.
STATIC := CGO_ENABLED=0
GINKGO := $(STATIC) go tool ginkgo --fail-on-empty
LINTER := bin/tools/golangci-lint
APIDIFF := bin/tools/apidiff
RELEASE := 2d826583689013e92d845b6a30269bbe7f2256f1

.PHONY: build run test test-full swarm unit e2e reference beside-compose outcomes hunts hunt-ringnode caches bench lint apidiff

build:
	$(STATIC) go build -o bin/ ./cmd/...

run: build
	bin/ringlab run wan-churn

test: unit e2e

# Some tests build and run the commands, which Go's cache of results cannot see.
# The race detector would sleep for a second after each package, and linking
# is quicker without debug information.
unit:
	GORACE=atexit_sleep_ms=0 go test -race -count=1 -p=4 -ldflags=-w $$(go list ./... | grep -v '/e2e$$')

# Most specs wait for a network, not for a CPU, so several share each core.
e2e:
	$(GINKGO) --procs=6 --timeout=10m --label-filter='!full' ./e2e

# What `make test` leaves out: large rings, containers and whole experiments.
test-full:
	$(GINKGO) --procs=3 --timeout=30m --label-filter=full ./e2e

# The three schemes of the group papers on real processes, at the papers' length.
reference:
	RINGLAB_FULL_LENGTH=1 $(GINKGO) -v --label-filter=reference ./e2e

# Three Docker engines in namespaces, with hundreds of caches too. It needs root.
swarm:
	RINGLAB_FULL_LENGTH=1 $(GINKGO) -v --label-filter=swarm ./e2e

# The example's Compose file under ringlab and under this machine's Compose, with the same faults.
beside-compose:
	RINGLAB_FULL_LENGTH=1 $(GINKGO) -v --label-filter=beside-compose ./e2e

# Each built-in scenario with a load or a disk, ten times. It needs jq.
outcomes: build
	.ci/outcomes

# Hunts of stock Redis and etcd, for up to two hours. It needs jq. SEEDS, BUDGET, LONG_BUDGET
# and HUNTS change what .ci/hunts does.
hunts: build
	.ci/hunts

# Hunts ringnode on the simulator, over all schemes. It needs jq.
MINUTES := 60
SEED := 1
hunt-ringnode: build
	.ci/hunt-ringnode $$(($(MINUTES) * 60)) $(SEED)

# nginx, Squid, groupcache and ringnode on the same requests. ARGS=--quick only tries it.
caches: build
	$(STATIC) go build -o bin/ ./examples/groupcache
	PATH='$(CURDIR)/bin':"$$PATH":/usr/sbin bin/ringlab sweep caches $(ARGS)

# BENCH=Ping runs only the benchmarks whose names match.
bench: build
	RINGLAB_RINGNODE='$(CURDIR)/bin/ringnode' $(STATIC) go test -tags bench -count=1 -timeout=120m -v -run '$(BENCH)' ./bench

lint: $(LINTER)
	$(STATIC) $(LINTER) run --build-tags bench

$(LINTER): Makefile
	GOBIN='$(CURDIR)/bin/tools' $(STATIC) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

# Fails if a program that builds against the last release might no longer.
apidiff: $(APIDIFF)
	APIDIFF='$(CURDIR)/$(APIDIFF)' .ci/apidiff $(RELEASE)

$(APIDIFF):
	GOBIN='$(CURDIR)/bin/tools' $(STATIC) go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
