using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

/// <summary>Random jobs and objects on a small lattice, so that every case of a rule comes up.</summary>
internal sealed class Scene(int seed)
{
    private readonly Random random = new(seed);

    public SitePolicy Policy { get; } = new();

    public Label NextLabel() => Label.Create(random.Next(3), Enumerable.Range(0, 2).Where(_ => random.Next(3) == 0));

    public bool Chance(int oneIn) => random.Next(oneIn) == 0;

    public SceneJob NextJob()
    {
        var label = NextLabel();
        return new SceneJob(label, Above(label));
    }

    public Target NextTarget(ObjectKind kind)
    {
        var label = NextLabel();
        return new Target(new Protection(label, Above(label), Label.Lowest), kind, new Ownership(1, 1));
    }

    public Subject SubjectOf(SceneJob job) => new(job, PrivilegeSet.Empty, new AcdCaller(1), Policy, 0);

    private Label Above(Label label) => Chance(2) ? Label.Top : label.Join(NextLabel());
}

internal sealed class SceneJob(Label label, Label ceiling) : IJob
{
    public Label Label => label;

    public Label Ceiling => ceiling;

    public Label Integrity => Label.Lowest;

    public PrivilegeSet Privileges => PrivilegeSet.Empty;

    public bool IsAdministrator => false;

    public bool IsSuspended => false;

    public List<IFlow> Held { get; } = [];

    public IEnumerable<IFlow> Flows => Held;

    public IEnumerable<IJob> Followers => [];

    public bool HoldsGrant(Lockword lockword, long now) => false;
}

internal sealed class SceneFile(Target target) : IFlowEnd
{
    public Target Target => target;

    public List<IFlow> Held { get; } = [];

    public IEnumerable<IFlow> Flows => Held;
}

internal sealed record SceneFlow(IJob Job, IFlowEnd File, bool Reads, bool WritesUnseen) : IFlow;
