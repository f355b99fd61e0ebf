package stratum

import (
	"slices"
	"strconv"

	"github.com/hbslib/go-hbs/examples/node/internal/work"
)

// maxLiveJobs is how many jobs a miner gets before it is told to drop them.
const maxLiveJobs = 32

// A jobList has every job that a miner may still work on: those since the last one
// with clean_jobs. It has older ones too, for shares that were on their way by then.
type jobList struct {
	jobs []job // oldest first
	live int   // the last so many
	sent int64
}

type job struct {
	id       string
	template *work.Job
}

// add returns a job's id, and whether to send it with clean_jobs: if the earlier
// ones are outdated, or too many.
func (l *jobList) add(template *work.Job, outdated bool) (id string, clean bool) {
	if clean = outdated || l.live == maxLiveJobs; clean {
		l.live = 0
	}
	l.live++
	l.sent++
	id = strconv.FormatInt(l.sent, 16)
	if l.jobs = append(l.jobs, job{id, template}); len(l.jobs) > 2*maxLiveJobs {
		l.jobs = slices.Delete(l.jobs, 0, 1)
	}
	return id, clean
}

// current reports whether the miner has jobs, and may go on with any of them.
func (l *jobList) current(source *work.Source) bool {
	return l.live > 0 && !slices.ContainsFunc(l.jobs[len(l.jobs)-l.live:], func(j job) bool { return !source.Current(j.template) })
}

func (l *jobList) latest() *work.Job { return l.jobs[len(l.jobs)-1].template }

// find returns nil for a job that is unknown.
func (l *jobList) find(id string) *work.Job {
	if i := slices.IndexFunc(l.jobs, func(j job) bool { return j.id == id }); i >= 0 {
		return l.jobs[i].template
	}
	return nil
}
