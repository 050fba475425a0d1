using System.Runtime.CompilerServices;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>A decision, with all that is needed to explain it after the gate has been released.</summary>
/// <param name="Path">Of the object that the rule is about, from the top of the volume; empty if there is none.</param>
internal sealed record Finding(Decision Decision, byte[] Path, Target? Target)
{
    /// <summary>Another file, which the job has open for writing and which cannot rise with it.</summary>
    public (byte[] Path, Label Label)? Obstacle { get; init; }

    /// <summary>The other jobs whose open files stand in the way.</summary>
    public IReadOnlyList<(uint Uid, long Job, Label Label)> Holders { get; init; } = [];

    /// <summary>Of the file that they hold.</summary>
    public ulong HeldInode { get; init; }

    /// <summary>Call it under the gate.</summary>
    public static Finding Of(Volume volume, Job job, in Decision decision, Node? node, ReadOnlyMemory<byte> path, Node? obstacle)
    {
        Label? bound = decision.Bound;
        return new Finding(decision, path.ToArray(), node?.Target)
        {
            Obstacle = obstacle is null || obstacle == node ? null : (volume.Nodes.PathOf(obstacle).ToArray(), obstacle.Protection.Label),
            HeldInode = (obstacle ?? node)?.Inode ?? 0,
            Holders = !decision.Rule.IsBusy() || obstacle is null ? [] :
            [
                .. obstacle.Flows.Where(flow => flow.Job.Label == bound && (flow.Job != job || obstacle.Flows.Count() == 1))
                    .Select(flow => (((Job)flow.Job).Uid, ((Job)flow.Job).Id, flow.Job.Label)),
            ],
        };
    }
}

/// <summary>Each job's last refusal, for <c>labelfs why</c>. Use it under the gate.</summary>
internal sealed class LastRefusals(Volume volume)
{
    private readonly ConditionalWeakTable<Job, Refusal> _byJob = [];

    /// <summary>A hidden name leaves no mark, as a missing one leaves none.</summary>
    public void Remember(Caller caller, Node? node, in Decision decision, Node? obstacle, ReadOnlyMemory<byte> path)
    {
        if (!decision.Rule.Hides() && caller.Operation != "why")
        {
            _byJob.AddOrUpdate(caller.Job, new Refusal(caller.Job.Id, DateTimeOffset.UtcNow, caller.Operation, Finding.Of(volume, caller.Job, decision, node, path, obstacle)));
        }
    }

    /// <summary>A job that has ended takes its refusal with it: the next one starts lower.</summary>
    public Refusal? Of(Job job) => _byJob.TryGetValue(job, out Refusal? refusal) && refusal.Job == job.Id ? refusal : null;

    internal sealed record Refusal(long Job, DateTimeOffset Time, string Operation, Finding Finding);
}
