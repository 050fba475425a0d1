using LabelFs.Control;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>The <c>job</c> commands.</summary>
internal static class JobHandlers
{
    public static void Map(CommandMap map)
    {
        map.Map(JobMessages.Show, (call, request) => Describe(call, Named(call, request.User)));
        map.Map(JobMessages.List, (call, _) => List(call));
        map.Map(JobMessages.Raise, Raise);
        map.Map(JobMessages.Limit, Limit);
        map.Map(JobMessages.Reset, Reset);
    }

    private static Job Named(CommandCall call, string? user)
    {
        uint uid = call.UserNamed(user);
        return call.Locked(() =>
        {
            call.Require(JobRules.Inspect(call.Subject, uid));
            return user is null || (call.Caller.Job.IsConfined && uid == call.Caller.Uid) ? call.Caller.Job : call.Volume.Jobs.Standing(uid);
        });
    }

    private static JobInfo[] List(CommandCall call) =>
    [
        .. call.Locked(() => call.Volume.Jobs.All.Where(job => JobRules.Inspect(call.Subject, job.Uid).Allowed).OrderBy(job => job.Id).ToList())
            .Select(job => Describe(call, job)),
    ];

    private static JobInfo Raise(CommandCall call, JobLabelRequest request)
    {
        Label label = call.Policy.Labels.Parse(request.Label ?? "");
        return Describe(call, call.Change(() =>
        {
            call.Enforce(JobRules.Raise(call.Subject, label));
            return call.Caller.Job;
        }));
    }

    private static JobInfo Limit(CommandCall call, JobLabelRequest request)
    {
        Label limit = request.Label is null ? Label.Top : call.Policy.Labels.Parse(request.Label);
        return Describe(call, call.Change(() =>
        {
            Job job = call.Caller.Job;
            call.Require(JobRules.Limit(call.Subject, limit, job.WidestCeiling(call.Policy)));
            using (Sidecar.Transaction transaction = call.Volume.Store.Sidecar.Begin())
            {
                call.Volume.Store.Jobs.Save(job.Row with { Limit = limit });
                call.Volume.Recorder.Append(call.Volume.Recorder.Draft(call.Caller, TrailEvents.Job) with { Detail = $"limit {call.Format(limit)}" });
                transaction.Commit();
            }
            job.Limit = limit;
            job.Refresh(job.User, call.Policy);
            return job;
        }));
    }

    private static JobInfo Reset(CommandCall call, UserRequest request)
    {
        Job job = Named(call, request.User);
        return Describe(call, call.Change(() =>
        {
            Label start = job.User.StartWithin(call.Policy.Limits);
            call.Check(call.Volume.Enforcer.Verify(call.Caller, () => JobRules.FlowsAbove(job, start)));
            Decision decision = JobRules.Reset(call.Subject, job, start).And(ConfinementRules.Reset(call.Volume.Jobs.Confined.Of(job.Uid), start));
            call.Require(decision);
            call.Volume.Jobs.Restart(job, call.Volume.Recorder.Draft(call.Caller, TrailEvents.Job) with
            {
                Privilege = PrivilegeSet.Of(decision.Privilege).ToString(),
                Detail = $"job {job.Id} of uid {job.Uid}",
            });
            return job;
        }));
    }

    private static JobInfo Describe(CommandCall call, Job job)
    {
        string user = CommandCall.Accounts.FormatUser(job.Uid);
        IReadOnlyList<string> privileges = job.CommandPrivileges.Names(CommandCall.Accounts);
        return call.Locked(() => new JobInfo(
            job.Id, job.IsConfined ? "confined" : "standing", user, job.Uid, call.Format(job.Label), call.Rank(job.Label), call.Format(job.Ceiling), call.FormatBound(job.User.Clearance),
            call.FormatIntegrity(job.Integrity), privileges, [.. job.Roles.InForce.Select(role => role.Name)], job.Started, RaisingRead.Of(call, job), job.Confined?.Command));
    }
}
