# docs/architecture.md says what each target is for.

MODULES := . examples/node internal/sha256x/_asm
TESTED := . examples/node
LINTER_VERSION := v2.15.0
LINTER := $(CURDIR)/bin/$(LINTER_VERSION)/golangci-lint
FUZZTIME ?= 1m

each = for module in $(1); do (cd $$module && $(2)) || exit 1; done

.PHONY: test race lint portable generated api record-api install-check fuzz bench demo

test:
	$(call each,$(TESTED),go test -timeout 30m ./...)

race:
	$(call each,$(TESTED),go test -race -short -timeout 30m ./...)

lint: $(LINTER)
	$(call each,$(MODULES),go build -o /dev/null ./... && go vet ./... && $(LINTER) run ./...)

$(LINTER):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINTER_VERSION)

portable:
	scripts/portable.sh

generated:
	scripts/generated.sh $(MODULES)

api:
	scripts/api.sh

record-api:
	scripts/api.sh record

install-check:
	scripts/install-check.sh

fuzz:
	$(call each,$(TESTED),$(CURDIR)/scripts/fuzz.sh $(FUZZTIME))

bench:
	go test -run '^$$' -bench . -p 1 -timeout 60m ./...

demo:
	cd examples/node && go run . demo $(ARGS)
