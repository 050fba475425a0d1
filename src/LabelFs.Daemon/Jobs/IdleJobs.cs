using LabelFs.Linux;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>Ends the standing jobs of users who have had no process, no open file and no request for the policy's time.</summary>
internal sealed class IdleJobs(Volume volume)
{
    /// <summary>Returns how soon to look again, or null if no job could end.</summary>
    public TimeSpan? Sweep()
    {
        List<Job> jobs;
        TimeSpan idle;
        lock (volume.Gate)
        {
            // root always has a process: this one.
            jobs = [.. volume.Jobs.All.Where(job => job.Uid != 0 && !job.IsConfined && job.HasState(volume.Policy))];
            if (jobs.Count == 0 || volume.Policy.JobIdle is not { } limit)
            {
                return null;
            }
            idle = limit;
        }

        ILookup<uint?, HostProcess>? byUser = null;
        foreach (Job job in jobs)
        {
            bool hadProcess = job.Witness is not null;
            if (job.Witness is not { } witness || !UsersOf(witness).Contains(job.Uid))
            {
                byUser ??= HostProcess.All().SelectMany(UsersOf, (process, uid) => (process, uid)).ToLookup(held => held.uid, held => held.process);
                job.Witness = byUser[job.Uid].Cast<HostProcess?>().FirstOrDefault();
            }
            lock (volume.Gate)
            {
                if (hadProcess || job.Witness is not null || job.Flows.Any(flow => flow.Handles > 0))
                {
                    job.LastActive = Environment.TickCount64;
                }
                else if (Environment.TickCount64 - job.LastActive >= idle.TotalMilliseconds)
                {
                    // With no process there is no mapping either.
                    job.Flows.ToList().ForEach(volume.Flows.EndLingering);
                    volume.Jobs.Restart(job, new TrailRecord(TrailEvents.Job, "idle") { Uid = job.Uid, Job = job.Id, JobLabel = job.Label });
                }
            }
        }
        return TimeSpan.FromSeconds(Math.Clamp(idle.TotalSeconds / 5, 0.2, 15));
    }

    private static uint?[] UsersOf(HostProcess process) => [process.Uid, UserNamespace.MakerOf(process)];
}
