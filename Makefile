# docs/architecture.md says what each target is for.

MODULES := $(shell scripts/modules.sh)
LINTER_VERSION := 2.12.2
LINTER_PREFIX := $(CURDIR)/bin/golangci-lint-$(LINTER_VERSION)
LINTER := $(LINTER_PREFIX)/bin/golangci-lint
# A shared cache would give findings under the paths of another checkout, where no nolint or exclusion matches them.
export GOLANGCI_LINT_CACHE := $(LINTER_PREFIX)-cache
FUZZTIME ?= 1m
NODE := examples/node
# The node verifies with libsecp256k1 under a build tag.
TAGGED := $(if $(filter hbs/secp256k1,$(MODULES)),$(NODE))

each = for module in $(1); do (cd $$module && $(2)) || exit 1; done

# The vet of go test would go over every dependency for a part of what lint checks.
test-command := go test -vet=off -timeout 30m ./...
race-command := $(CURDIR)/scripts/race.sh

.PHONY: test race test-node race-node test-others race-others test-tagged
.PHONY: lint portable generated api record-api install-check model fuzz bench demo

# The node's tests mostly wait for blocks, so the others compute meanwhile, and give way to them.
test race:
	@$(MAKE) --no-print-directory --jobs 2 $@-node $@-others

test-node race-node: %-node:
	cd $(NODE) && $($*-command)

test-others race-others: %-others:
	$(call each,$(filter-out $(NODE),$(MODULES)),nice -n 5 $($*-command))

test: test-tagged
test-tagged:
	$(call each,$(TAGGED),go test -vet=off -tags secp256k1 ./internal/ledger)

lint: $(LINTER)
	$(call each,$(MODULES),go build -o /dev/null ./... && go vet ./... && $(LINTER) run ./...)
	$(call each,$(TAGGED),go vet -tags secp256k1 ./...)

$(LINTER):
	scripts/linter.sh $(LINTER_VERSION) $(LINTER_PREFIX)

portable:
	scripts/portable.sh

generated:
	scripts/generated.sh $(MODULES)

api:
	scripts/api.sh check $(MODULES)

record-api:
	scripts/api.sh record $(MODULES)

install-check:
	scripts/install-check.sh

model:
	hbs/dispute/model/check.sh $(MODEL)

fuzz:
	$(call each,$(MODULES),$(CURDIR)/scripts/fuzz.sh $(FUZZTIME))

bench:
	$(call each,$(MODULES),go test -run '^$$' -bench . -p 1 -timeout 60m ./...)

demo:
	cd $(NODE) && go run . demo $(if $(findstring -structure,$(ARGS)),,-structure merged -spend home-shard) $(ARGS)
