using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public sealed class ConfinementRulesTests
{
    [Fact]
    public void EveryJobThatMayStartKeepsTheGuarantee()
    {
        var random = new Random(5);
        Label Any() => Label.Create(random.Next(3), Enumerable.Range(0, 2).Where(_ => random.Next(4) == 0));
        Label Maybe() => random.OneOf(null, Any());
        LabelRange Range() => random.OneOf(LabelRange.All, new LabelRange(Label.Lowest, Any()));
        bool Coin() => random.Next(2) == 0;
        (int started, int lowered, int connected) = (0, 0, 0);
        for (int round = 0; round < 20_000; round++)
        {
            var policy = new SitePolicy
            {
                Limits = LabelRange.All,
                Enforcing = Coin(),
                Confined = new ConfinedPolicy { Interactive = Range(), Batch = Range() },
                Outlets = new OutletPolicy { Network = Range(), Directories = [new DirectoryOutlet("out", "/out", Range(), Writable: true)] },
            };
            var user = new User(1000) { Clearance = Any().Join(Any()) };
            Label own = Any().Meet(user.Clearance);
            var caller = new Starter(own, user.Clearance.Meet(random.OneOf(Label.Top, Any().Join(own))), PrivilegeSet.Of(random.OneOf(Privilege.None, Privilege.LowerJob)));
            var request = new JobRequest { Label = Maybe(), Ceiling = Maybe(), Network = Coin(), Interactive = Coin(), FromCaller = Coin(), ToCaller = Coin() };

            Decision decision = ConfinementRules.Start(new Subject(caller, caller.Privileges, caller, policy, 0), user, request, running: 0, out Confinement terms);
            if (!decision.Allowed)
            {
                continue;
            }
            bool lower = !terms.Start.Dominates(own);
            Assert.True(user.Clearance.Dominates(terms.Ceiling) && terms.Ceiling.Dominates(terms.Start) && terms.Start.Dominates(request.Label ?? Label.Lowest));
            Assert.True((request.Interactive ? policy.Confined.Interactive : policy.Confined.Batch).Contains(terms.Ceiling));
            Assert.Equal(request.Ceiling ?? terms.Ceiling, terms.Ceiling);
            Assert.Equal(lower, decision.Privilege == Privilege.LowerJob);
            Assert.False(lower && (request.FromCaller || caller.Privileges.IsEmpty));
            Assert.False(request.Network && !policy.Outlets.Network.Contains(terms.Ceiling));
            Assert.Equal(policy.Outlets.Directories[0].Range.Contains(terms.Ceiling) ? 1 : 0, terms.Directories.Count);
            Assert.Equal(request.ToCaller ? own.Join(terms.Start) : own, decision.Rise ?? own);
            Assert.True(caller.Ceiling.Dominates(decision.Rise ?? own));
            (started, lowered, connected) = (started + 1, lowered + (lower ? 1 : 0), connected + (request.Network ? 1 : 0));
        }
        Assert.All([started, lowered, connected], count => Assert.InRange(count, 100, 19_000));
    }

    [Theory]
    [InlineData(ConfinementRules.JobsPerUser - 1, true)]
    [InlineData(ConfinementRules.JobsPerUser, false)]
    public void AUserHasALimitedNumberOfJobs(int running, bool allowed)
    {
        var caller = new Starter(Label.Lowest, Label.Lowest, PrivilegeSet.Empty);
        Assert.Equal(allowed, ConfinementRules.Start(new Subject(caller, caller.Privileges, caller, new SitePolicy(), 0), new User(1000), new JobRequest(), running, out _).Allowed);
    }

    [Theory]
    [InlineData("1000", true)]
    [InlineData("1001, @.50", true)]
    [InlineData("1000.50", true)]
    [InlineData("@.@", true)]
    [InlineData("1001,@.51,1000.51,1001.50", false)]
    public void AProgramAdmitsThoseItNames(string users, bool admitted)
    {
        var program = new AuthorizedProgram("tool", "/tool", "", PrivilegeSet.Empty, AuthorizedProgram.ParseUsers(users, IAccounts.Numeric));
        Assert.Equal(admitted, program.Admits(new Starter(Label.Lowest, Label.Lowest, PrivilegeSet.Empty)));
        Assert.True(program.IsSameAs(program with { Users = AuthorizedProgram.ParseUsers(program.StoredUsers, IAccounts.Numeric) }));
    }

    [Fact]
    public void DamagedNamesAndUserListsAreRefusedInWords()
    {
        Generate.Damage(1000, ["1000,@.50,1001.51", "@.@", "$OWNER"], text => AuthorizedProgram.ParseUsers(text, IAccounts.Numeric));
        Generate.Damage(1000, ["redact", "export-2.1"], text => AuthorizedProgram.ParseName(text));
    }

    private sealed record Starter(Label Label, Label Ceiling, PrivilegeSet Privileges) : IJob, IIdentity
    {
        public Label Integrity => Label.Lowest;

        public bool IsAdministrator => false;

        public bool IsSuspended => false;

        public IEnumerable<IFlow> Flows => [];

        public IEnumerable<IJob> Followers => [];

        public uint Uid => 1000;

        public bool IsSuperuser => false;

        public bool HoldsGrant(Lockword lockword, long now) => false;

        public bool InGroup(uint gid) => gid == 50;
    }
}
