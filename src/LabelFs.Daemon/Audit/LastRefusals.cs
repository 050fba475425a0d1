using System.Runtime.CompilerServices;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>Each job's last refusal, for <c>labelfs why</c>. Use it under the gate.</summary>
internal sealed class LastRefusals(Volume volume)
{
    private readonly ConditionalWeakTable<Job, Refusal> _byJob = [];

    /// <summary>A hidden name leaves no mark, as a missing one leaves none.</summary>
    public void Remember(Caller caller, Node? node, in Decision decision, Node? obstacle, ReadOnlyMemory<byte> path)
    {
        if (!decision.Rule.Hides() && caller.Operation != "why" && (node is null || ObjectRules.See(caller.Subject, node.Target).Allowed))
        {
            _byJob.AddOrUpdate(caller.Job, new Refusal(caller.Job.Id, DateTimeOffset.UtcNow, caller.Operation, Finding.Of(volume, caller.Job, decision, node, path, obstacle)));
        }
    }

    /// <summary>A job that has ended takes its refusal with it: the next one starts lower.</summary>
    public Refusal? Of(Job job) => _byJob.TryGetValue(job, out Refusal? refusal) && refusal.Job == job.Id ? refusal : null;

    internal sealed record Refusal(long Job, DateTimeOffset Time, string Operation, Finding Finding);
}
