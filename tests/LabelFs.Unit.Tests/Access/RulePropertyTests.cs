using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public class RulePropertyTests
{
    [Fact]
    public void TheDefaultDecisionRefuses() => Assert.False(default(Decision).Allowed);

    [Fact]
    public void AReadLeavesTheJobAboveTheFileAndWithinItsCeiling() => BothWays(scene =>
    {
        var (job, file) = (scene.NextJob(), scene.NextTarget(ObjectKind.File));
        var decision = ObjectRules.Open(scene.SubjectOf(job), file, OpenIntent.Read, false, out _);
        Assert.Equal(job.Ceiling.Dominates(file.Label), decision.Allowed);
        Assert.True(!decision.Allowed || (decision.Rise ?? job.Label) == job.Label.Join(file.Label));
        return decision.Allowed;
    });

    [Fact]
    public void AHandleIsUnwatchedOnlyIfItsWritesAreLegal() => BothWays(scene =>
    {
        var (job, file, mappable) = (scene.NextJob(), scene.NextTarget(ObjectKind.File), scene.Chance(2));
        var decision = ObjectRules.Open(scene.SubjectOf(job), file, OpenIntent.Read | OpenIntent.Write, mappable, out var watch);
        var after = decision.Result ?? file.Protection;
        Assert.True(!decision.Allowed || (watch != WriteWatch.None && !mappable) || after.Label.Dominates(decision.Rise ?? job.Label));
        Assert.True(file.Protection.Range.Contains(after.Label));
        return decision.Allowed;
    });

    [Fact]
    public void ANewObjectHoldsItsCreatorAndFitsItsDirectory() => BothWays(scene =>
    {
        var (job, directory) = (scene.NextJob(), scene.NextTarget(ObjectKind.Directory));
        var decision = NameRules.Create(scene.SubjectOf(job), directory, ObjectKind.File, 0);
        Assert.True(!decision.Allowed || (decision.Result.Label.Dominates(job.Label) && directory.Protection.Range.Contains(decision.Result.Range)));
        return decision.Allowed;
    });

    [Fact]
    public void AMoveNeverLowersALabelOrWidensACeiling() => BothWays(scene =>
    {
        var kind = scene.Chance(3) ? ObjectKind.Directory : ObjectKind.File;
        var (job, source, to) = (scene.NextJob(), scene.NextTarget(kind), scene.NextTarget(ObjectKind.Directory));
        Target? replaced = scene.Chance(2) ? scene.NextTarget(kind) : null;
        var decision = NameRules.Move(scene.SubjectOf(job), source, scene.NextTarget(ObjectKind.Directory), to, replaced);
        var after = (decision.Result ?? source.Protection).Range;
        Assert.True(!decision.Allowed || (after.Low.Dominates(job.Label) && source.Protection.Range.Contains(after)
            && to.Protection.Range.Contains(after) && replaced?.Protection.Range.Contains(after) != false));
        return decision.Allowed;
    });

    [Fact]
    public void APlanKeepsEveryFlowLegalAndRaisesNobodyElse() => BothWays(scene =>
    {
        SceneJob[] jobs = [scene.NextJob(), scene.NextJob(), scene.NextJob()];
        SceneFile[] files = [.. Enumerable.Range(0, 4).Select(_ => new SceneFile(scene.NextTarget(ObjectKind.File)))];
        foreach (var (job, file) in jobs.SelectMany(job => files.Select(file => (job, file))))
        {
            var flow = new SceneFlow(job, file, scene.Chance(2) && job.Label.Dominates(file.Target.Label), scene.Chance(2) && file.Target.Label.Dominates(job.Label));
            job.Held.Add(flow);
            file.Held.Add(flow);
        }
        var decision = ObjectRules.Open(scene.SubjectOf(jobs[0]), files[0].Target, OpenIntent.Read | OpenIntent.Write, true, out _);
        var plan = new FlowPlan(jobs[0], scene.Policy).Add(files[0], decision);
        if (!decision.Allowed || !plan.Verdict.Allowed)
        {
            return false;
        }

        Assert.All(plan.Rises.Keys, job => Assert.Same(jobs[0], job));
        Assert.All(jobs.SelectMany(job => job.Flows), flow =>
        {
            var job = plan.Rises.GetValueOrDefault(flow.Job, flow.Job.Label);
            var file = plan.Changes.GetValueOrDefault(flow.File, flow.Target.Protection).Label;
            Assert.True((!flow.Reads || job.Dominates(file)) && (!flow.WritesUnseen || file.Dominates(job)));
            Assert.True(flow.Target.Protection.Range.Contains(file));
        });
        return true;
    });

    /// <summary>Requires that the property met both allowed and refused cases.</summary>
    private static void BothWays(Func<Scene, bool> isAllowed)
    {
        var scene = new Scene(1);
        Assert.InRange(Enumerable.Range(0, 5000).Count(_ => isAllowed(scene)), 100, 4900);
    }
}
